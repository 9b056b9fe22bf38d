import { LRUCache } from 'lru-cache';
import { GitpailError, hasCode } from '../../errors.js';
import { ObjectTable } from '../../git/graph/object-table.js';
import { NO_ROW, type Row } from '../../git/graph/row.js';
import { BLOCK_SIZE, matchesSums } from '../../git/io/blocks.js';
import { endsInChecksum } from '../../git/io/checksum.js';
import { type BlockCheck, FileContent } from '../../git/io/file-content.js';
import { indexPack } from '../../git/pack/index-pack.js';
import { ObjectReader, type ObjectReaderOptions } from '../../git/pack/object-reader.js';
import { NO_LIMITS } from '../../limits.js';
import type { PackSource, WorkspaceSpec } from './messages.js';

const MAX_OPEN_PACKS = 64;

/** A stored pack whose local files are absent or damaged. The main thread can fetch them and try again. */
export class UnreadablePack extends Error {
  readonly id: string;

  constructor(id: string, message: string) {
    super(message);
    this.id = id;
  }
}

/** A repository's objects, for the length of one job. */
export class Workspace {
  readonly table: ObjectTable;
  readonly reader: ObjectReader;
  readonly #spec: WorkspaceSpec;
  readonly #addedPaths: string[] = [];
  readonly #files = new LRUCache<number, FileContent>({
    max: MAX_OPEN_PACKS,
    dispose: (file) => file.close(),
  });

  constructor(
    spec: WorkspaceSpec,
    table: ObjectTable,
    tools: Pick<ObjectReaderOptions, 'inflate' | 'checkpoint' | 'spares'>,
  ) {
    this.#spec = spec;
    this.table = table;
    const openPack = (pack: number) => this.#files.get(pack) ?? this.#open(pack);
    const { spillDirectory, limits } = spec;
    this.reader = new ObjectReader({ table, openPack, ...tools, spillDirectory, limits });
  }

  /** Names the file of the next pack that the job adds to the table. */
  addPackFile(path: string): void {
    this.#addedPaths.push(path);
  }

  isAtHand(pack: number): boolean {
    return this.#spec.packs[pack]?.packPath !== undefined;
  }

  /** The rows of ids, back to back, that refs point at. */
  rowsOfRefs(ids: Uint8Array): Row[] {
    const rows = this.#find(ids);
    const absent = rows.indexOf(NO_ROW) * this.table.idLength;
    if (absent < 0) return rows;
    const oid = Buffer.from(ids.subarray(absent, absent + this.table.idLength)).toString('hex');
    throw new GitpailError('damaged', `a ref points at ${oid}, which no pack holds`);
  }

  /** The same for ids from the ref log, whose objects gc may have removed. */
  rowsIfStored(ids: Uint8Array): Row[] {
    return this.#find(ids).filter((row) => row !== NO_ROW);
  }

  /** A table of one pack, worked out from nothing but its bytes. */
  indexAlone(pack: number): ObjectTable {
    const table = new ObjectTable(this.table.format);
    const { spillDirectory } = this.#spec;
    const openPack = () => this.reader.openPack(pack);
    const reader = new ObjectReader({
      table,
      openPack,
      inflate: this.reader.inflate,
      spillDirectory,
      limits: NO_LIMITS,
    });
    try {
      indexPack(reader);
      return table;
    } finally {
      reader.close();
    }
  }

  /** For a job that copies a stored pack's bytes without inflating them, and so would not notice damage. */
  verifyPack(pack: number): void {
    if (endsInChecksum(this.reader.openPack(pack), this.table.format)) return;
    throw new UnreadablePack(this.#spec.packs[pack]?.id ?? '', 'it fails its checksum');
  }

  /** A job's result holds none of the reader's memory. */
  close(): void {
    this.reader.endLoans();
    this.reader.close();
    this.#files.clear();
  }

  #find(ids: Uint8Array): Row[] {
    const { table } = this;
    const bytes = Buffer.from(ids.buffer, ids.byteOffset, ids.length);
    return Array.from({ length: bytes.length / table.idLength }, (_, index) =>
      table.findId(bytes, index * table.idLength),
    );
  }

  #open(pack: number): FileContent {
    const stored = this.#spec.packs[pack];
    const path = stored ? stored.packPath : this.#addedPaths[pack - this.#spec.packs.length];
    try {
      const file = FileContent.open(path ?? '', stored && checkOf(stored));
      this.#files.set(pack, file);
      if (stored?.sums && stored.sums.length !== Math.ceil(file.length / BLOCK_SIZE)) {
        throw new UnreadablePack(stored.id, 'the copy in the cache has changed');
      }
      return file;
    } catch (error) {
      throw stored && hasCode(error, 'ENOENT')
        ? new UnreadablePack(stored.id, 'it is not in the cache')
        : error;
    }
  }
}

function checkOf({ id, sums }: PackSource): BlockCheck | undefined {
  return (
    sums &&
    ((start, block) => {
      if (!matchesSums(sums, start, block)) throw new UnreadablePack(id, 'the copy in the cache has changed');
    })
  );
}
