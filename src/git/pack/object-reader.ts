import { LRUCache } from 'lru-cache';
import { GitpailError } from '../../errors.js';
import { type Limits, USUAL_LIMITS } from '../../limits.js';
import type { ObjectTable } from '../graph/object-table.js';
import { NO_ROW, type Row } from '../graph/row.js';
import { BufferSink, bufferOf, type Content, type Sink } from '../io/content.js';
import type { FileContent } from '../io/file-content.js';
import { FileSink } from '../io/file-sink.js';
import type { Source } from '../io/source.js';
import { Spares } from '../io/spares.js';
import { applyDelta, deltaResultSize } from './delta.js';
import { EntryError } from './errors.js';
import type { Inflate } from './inflate.js';
import { ObjectCache } from './object-cache.js';

const MiB = 1024 * 1024;
const DEFAULT_MEMORY_LIMIT = 8 * MiB;
const SHORT_DATA = 64 * 1024;
/** A commit, tree or tag has to be in memory to be parsed. This is a folder of several million files. */
const MAX_PARSED_SIZE = 256 * MiB;

export interface ObjectReaderOptions {
  readonly table: ObjectTable;
  /** The bytes of one of the table's packs. The reader never keeps the result. */
  readonly openPack: (pack: number) => Source;
  readonly inflate: Inflate;
  /** Where objects over `memoryLimit` bytes are put together. */
  readonly spillDirectory: string;
  readonly memoryLimit?: number;
  readonly spares?: Spares | undefined;
  /** For a pack that is being indexed. */
  readonly limits?: Limits;
  /** Called all through any long work. It can throw to stop that. */
  readonly checkpoint?: () => void;
}

/** Gives the content of a table's rows, following chains of deltas, in bounded memory. */
export class ObjectReader {
  readonly table: ObjectTable;
  readonly openPack: (pack: number) => Source;
  readonly inflate: Inflate;
  readonly memoryLimit: number;
  readonly limits: Limits;
  readonly checkpoint: () => void;
  readonly #spillDirectory: string;
  readonly #blobs: ObjectCache;
  /** Apart from the blobs, which come last in a pack and would push out what has yet to be parsed. */
  readonly #others: ObjectCache;
  #shortData: Buffer | undefined;
  readonly #spilled = new LRUCache<Row, FileContent>({ max: 3, dispose: (file) => file.close() });

  constructor(options: ObjectReaderOptions) {
    this.table = options.table;
    const { openPack, inflate, checkpoint = () => {}, spares = new Spares() } = options;
    this.#blobs = new ObjectCache(spares);
    this.#others = new ObjectCache(spares);
    this.checkpoint = checkpoint;
    this.openPack = (pack) => {
      checkpoint();
      return openPack(pack);
    };
    this.inflate = (source, offset, size, emit) =>
      inflate(source, offset, size, (chunk) => {
        checkpoint();
        emit(chunk);
      });
    this.#spillDirectory = options.spillDirectory;
    this.memoryLimit = options.memoryLimit ?? DEFAULT_MEMORY_LIMIT;
    this.limits = options.limits ?? USUAL_LIMITS;
  }

  /** The result is valid until the next read. A large object is given as a file. */
  read(row: Row): Content {
    this.checkpoint();
    const deltas: Row[] = [];
    let next = row;
    let content = this.#cached(next);
    while (!content && this.table.base(next) !== NO_ROW) {
      deltas.push(next);
      next = this.table.base(next);
      content = this.#cached(next);
    }
    content ??= this.#build(next, undefined);
    for (const delta of deltas.reverse()) content = this.#build(delta, content);
    return content;
  }

  /** For objects that are to be parsed. The result is on loan until `endLoans`, or else for good. */
  readBuffer(row: Row): Buffer {
    const size = this.table.size(row);
    if (size > MAX_PARSED_SIZE) {
      const what = `${this.table.type(row)} ${this.table.oid(row)}`;
      throw new GitpailError('too-large', `${what} is larger than the limit of ${MAX_PARSED_SIZE / MiB} MiB`);
    }
    const content = this.read(row);
    if (!Buffer.isBuffer(content)) return bufferOf(content);
    this.#cacheOf(row).lend(row);
    return content;
  }

  /** Says that nothing from `readBuffer` is in use any longer, so that its memory can be used again. */
  endLoans(): void {
    this.#blobs.endLoans();
    this.#others.endLoans();
  }

  /** Room for an entry's data, which is valid until the next read. */
  roomFor(size: number): Buffer {
    this.#shortData ??= Buffer.allocUnsafe(SHORT_DATA);
    return size <= SHORT_DATA ? this.#shortData.subarray(0, size) : Buffer.allocUnsafe(size);
  }

  /**
   * Takes an entry's data from a caller that has inflated it anyway. Returns the object, unless it is a
   * delta whose base is no longer at hand.
   */
  offer(row: Row, data: Buffer): Content | undefined {
    const baseRow = this.table.base(row);
    if (baseRow === NO_ROW) return this.#keep(row, data.length, (sink) => sink.append(data, 0, data.length));
    const base = this.#cached(baseRow);
    return base && this.#patch(row, base, data);
  }

  /** Gives up all that is cached. */
  close(): void {
    this.#spilled.clear();
    this.#blobs.clear();
    this.#others.clear();
  }

  #cached(row: Row): Content | undefined {
    return this.#others.get(row) ?? this.#blobs.get(row) ?? this.#spilled.get(row);
  }

  /** A delta that is being indexed has no type yet, but will have its base's. */
  #cacheOf(row: Row): ObjectCache {
    const type = this.table.type(this.table.isIdentified(row) ? row : this.table.base(row));
    return type === 'blob' ? this.#blobs : this.#others;
  }

  #build(row: Row, base: Content | undefined): Content {
    const pack = this.table.pack(row);
    const { offset, headerLength, dataSize } = this.table.placement(row);
    const inflate = (sink: Sink) =>
      this.inflate(this.openPack(pack), offset + headerLength, dataSize, (chunk) =>
        sink.append(chunk, 0, chunk.length),
      );
    let spilled: FileContent | undefined;
    try {
      if (!base) return this.#keep(row, dataSize, inflate);
      if (dataSize > this.memoryLimit) {
        spilled = this.#spill(inflate);
        return this.#patch(row, base, spilled);
      }
      const delta = this.roomFor(dataSize);
      inflate(new BufferSink(delta));
      return this.#patch(row, base, delta);
    } catch (error) {
      throw EntryError.locate(error, pack, offset);
    } finally {
      spilled?.close();
    }
  }

  #patch(row: Row, base: Content, delta: Content): Content {
    return this.#keep(row, deltaResultSize(delta), (sink) => applyDelta(base, delta, sink));
  }

  #keep(row: Row, size: number, fill: (sink: Sink) => void): Content {
    if (size <= this.memoryLimit)
      return this.#cacheOf(row).add(row, size, (content) => fill(new BufferSink(content)));
    const file = this.#spill(fill);
    this.#spilled.set(row, file);
    return file;
  }

  #spill(fill: (sink: Sink) => void): FileContent {
    // A few bytes of delta can ask for terabytes.
    const checked = (file: Sink): Sink => ({
      append: (source, start, end) => {
        this.checkpoint();
        file.append(source, start, end);
      },
    });
    return FileSink.spill(this.#spillDirectory, (file) => fill(checked(file)));
  }
}
