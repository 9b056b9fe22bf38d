import { LRUCache } from 'lru-cache';
import { GitpailError, hasCode } from '../../errors.js';
import { ObjectTable } from '../../git/graph/object-table.js';
import { NO_ROW, type Row } from '../../git/graph/row.js';
import { BLOCK_SIZE, matchesSums } from '../../git/io/blocks.js';
import { FileContent } from '../../git/io/file-content.js';
import { asBuffer, type Local } from '../../git/io/local.js';
import { MemorySource, type Source } from '../../git/io/source.js';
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
  readonly #spares: Buffer[] | undefined;
  readonly #added: Local[] = [];
  readonly #files = new LRUCache<number, Source>({
    max: MAX_OPEN_PACKS,
    dispose: (file) => file.close(),
  });

  constructor(
    spec: WorkspaceSpec,
    table: ObjectTable,
    tools: Pick<ObjectReaderOptions, 'inflate' | 'checkpoint' | 'spares'>,
  ) {
    this.#spec = spec;
    this.#spares = tools.spares;
    this.table = table;
    const openPack = (pack: number) => this.#files.get(pack) ?? this.#open(pack);
    const { spillDirectory, limits } = spec;
    this.reader = new ObjectReader({ table, openPack, ...tools, spillDirectory, limits });
  }

  /** Gives the bytes of the next pack that the job adds to the table. */
  addPack(pack: Local): void {
    this.#added.push(pack);
  }

  /** For a pack that the job has added. */
  bytesOf(pack: number): Local {
    const bytes = this.#added[pack - this.#spec.packs.length];
    if (!bytes) throw new RangeError(`pack ${pack} was not added by this job`);
    return bytes;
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

  /** A table of one pack, worked out from nothing but its bytes. It takes over the reader's memory. */
  indexAlone(pack: number): ObjectTable {
    const table = new ObjectTable(this.table.format);
    const { spillDirectory } = this.#spec;
    const openPack = () => this.reader.openPack(pack);
    this.reader.endLoans();
    this.reader.close();
    const reader = new ObjectReader({
      table,
      openPack,
      inflate: this.reader.inflate,
      spillDirectory,
      spares: this.#spares,
      limits: NO_LIMITS,
    });
    try {
      indexPack(reader);
      return table;
    } finally {
      reader.close();
    }
  }

  /** A job's result holds none of the reader's memory. */
  close(): void {
    this.reader.endLoans();
    this.reader.close();
    this.#files.clear();
  }

  #find(ids: Uint8Array): Row[] {
    const { table } = this;
    const bytes = asBuffer(ids);
    return Array.from({ length: bytes.length / table.idLength }, (_, index) =>
      table.findId(bytes, index * table.idLength),
    );
  }

  #open(pack: number): Source {
    const stored = this.#spec.packs[pack];
    const source = stored ? openStored(stored) : openLocal(this.bytesOf(pack));
    this.#files.set(pack, source);
    return source;
  }
}

function openLocal(bytes: Local): Source {
  return 'path' in bytes ? FileContent.open(bytes.path) : new MemorySource(bytes);
}

function openStored({ id, packPath, sums }: PackSource): Source {
  const changed = () => new UnreadablePack(id, 'the copy in the cache has changed');
  function check(start: number, block: Buffer): void {
    if (sums && !matchesSums(sums, start, block)) throw changed();
  }
  try {
    const file = FileContent.open(packPath ?? '', check);
    if (!sums || sums.length === Math.ceil(file.length / BLOCK_SIZE)) return file;
    file.close();
    throw changed();
  } catch (error) {
    throw hasCode(error, 'ENOENT') ? new UnreadablePack(id, 'it is not in the cache') : error;
  }
}
