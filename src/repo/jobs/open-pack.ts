import { hasCode } from '../../errors.js';
import { BLOCK_SIZE, matchesSums } from '../../git/io/blocks.js';
import { ExcerptSource } from '../../git/io/excerpt.js';
import { FileContent } from '../../git/io/file-content.js';
import type { Local } from '../../git/io/local.js';
import { MemorySource, type Source } from '../../git/io/source.js';
import type { Spares } from '../../git/io/spares.js';
import type { PackSource } from './messages.js';

/** A stored pack whose local files are absent or damaged. The main thread can fetch them and try again. */
export class UnreadablePack extends Error {
  readonly id: string;
  /** Where the piece starts that an excerpt lacks. */
  readonly piece: number | undefined;

  constructor(id: string, message: string, piece?: number) {
    super(message);
    this.id = id;
    this.piece = piece;
  }
}

export function openLocal(bytes: Local, spares: Spares): Source {
  return 'path' in bytes ? FileContent.open(bytes.path, { spares }) : new MemorySource(bytes);
}

export function openStored({ id, packPath, sums, excerpt }: PackSource, spares: Spares): Source {
  const absent = (piece?: number) => new UnreadablePack(id, 'it is not in the cache', piece);
  const changed = () => new UnreadablePack(id, 'the copy in the cache has changed');
  function check(start: number, block: Buffer): void {
    if (sums && !matchesSums(sums, start, block)) throw changed();
  }
  if (excerpt) return new ExcerptSource(excerpt, absent);
  try {
    const file = FileContent.open(packPath ?? '', { check, spares });
    if (!sums || sums.length === Math.ceil(file.length / BLOCK_SIZE)) return file;
    file.close();
    throw changed();
  } catch (error) {
    throw hasCode(error, 'ENOENT') ? absent() : error;
  }
}
