import { LRUCache } from 'lru-cache';
import { GitpailError } from '../../errors.js';
import { ObjectTable } from '../../git/graph/object-table.js';
import { NO_ROW, type Row } from '../../git/graph/row.js';
import { MOST_CACHED } from '../../git/io/file-content.js';
import { asBuffer, type Local } from '../../git/io/local.js';
import type { Source } from '../../git/io/source.js';
import type { Spares } from '../../git/io/spares.js';
import { indexPack } from '../../git/pack/index-pack.js';
import { ObjectReader, type ObjectReaderOptions } from '../../git/pack/object-reader.js';
import type { WholeForms } from '../../git/pack/write.js';
import { NO_LIMITS } from '../../limits.js';
import type { WorkspaceSpec } from './messages.js';
import { openLocal, openStored } from './open-pack.js';
import type { WholeFormCache } from './whole-forms.js';

const MAX_OPEN_PACKS = 64;
const MAX_LARGE_PACKS = 4;

/** What a thread keeps from one job to the next. */
interface Tools extends Pick<ObjectReaderOptions, 'inflate' | 'checkpoint'> {
  readonly spares: Spares;
  readonly wholeForms: WholeFormCache;
}

/** A repository's objects, for the length of one job. */
export class Workspace {
  readonly table: ObjectTable;
  readonly reader: ObjectReader;
  readonly wholeForms: WholeForms;
  readonly #spec: WorkspaceSpec;
  readonly #spares: Spares;
  readonly #added: Local[] = [];
  readonly #files = new LRUCache<number, Source>({
    max: MAX_OPEN_PACKS,
    maxSize: MAX_LARGE_PACKS * MOST_CACHED,
    sizeCalculation: (file) => 1 + Math.min(file.length, MOST_CACHED - 1),
    dispose: (file) => file.close(),
  });

  constructor(spec: WorkspaceSpec, table: ObjectTable, { wholeForms, ...tools }: Tools) {
    this.#spec = spec;
    this.wholeForms = wholeForms.of(spec, table);
    this.#spares = tools.spares;
    this.table = table;
    const openPack = (pack: number) => this.#files.get(pack) ?? this.#open(pack);
    const { spillDirectory, limits } = spec;
    this.reader = new ObjectReader({ table, openPack, ...tools, spillDirectory, limits });
  }

  /** Of the stored packs. */
  get packIds(): string[] {
    return this.#spec.packs.map(({ id }) => id);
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
      indexPack(reader, { isUrgent: false });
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
    const source = stored ? openStored(stored, this.#spares) : openLocal(this.bytesOf(pack), this.#spares);
    this.#files.set(pack, source);
    return source;
  }
}
