import { LRUCache } from 'lru-cache';
import { GitpailError } from '../../errors.js';
import { type Limits, USUAL_LIMITS } from '../../limits.js';
import type { ObjectTable } from '../graph/object-table.js';
import { NO_ROW, type Row } from '../graph/row.js';
import { BufferSink, type Content, type Sink } from '../io/content.js';
import { FileContent } from '../io/file-content.js';
import { FileSink } from '../io/file-sink.js';
import { applyDelta, deltaResultSize } from './delta.js';
import { EntryError } from './errors.js';
import type { Inflate } from './inflate.js';

const MiB = 1024 * 1024;
const DEFAULT_MEMORY_LIMIT = 8 * MiB;
const CACHE_SIZE = 16 * MiB;
/** Roughly what a cached Buffer costs besides its bytes. */
const CACHE_OVERHEAD = 200;
/** A commit, tree or tag has to be in memory to be parsed. This is a folder of several million files. */
const MAX_PARSED_SIZE = 256 * MiB;

export interface ObjectReaderOptions {
  readonly table: ObjectTable;
  /** The bytes of one of the table's packs. The reader never keeps the result. */
  readonly openPack: (pack: number) => FileContent;
  readonly inflate: Inflate;
  /** Where objects over `memoryLimit` bytes are put together. */
  readonly spillDirectory: string;
  readonly memoryLimit?: number;
  /** For a pack that is being indexed. */
  readonly limits?: Limits;
  /** Called all through any long work. It can throw to stop that. */
  readonly checkpoint?: () => void;
}

/** Gives the content of a table's rows, following chains of deltas, in bounded memory. */
export class ObjectReader {
  readonly table: ObjectTable;
  readonly openPack: (pack: number) => FileContent;
  readonly inflate: Inflate;
  readonly memoryLimit: number;
  readonly limits: Limits;
  readonly #spillDirectory: string;
  readonly #checkpoint: () => void;
  readonly #blobs = createCache();
  /** Apart from the blobs, which come last in a pack and would push out what has yet to be parsed. */
  readonly #others = createCache();
  readonly #spilled = new LRUCache<Row, FileContent>({ max: 3, dispose: (file) => file.close() });

  constructor(options: ObjectReaderOptions) {
    this.table = options.table;
    const { openPack, inflate, checkpoint = () => {} } = options;
    this.#checkpoint = checkpoint;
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

  /** A large object is given as a file, which is valid until the next read. */
  read(row: Row): Content {
    this.#checkpoint();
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

  /** For objects that are to be parsed. The result stays valid. */
  readBuffer(row: Row): Buffer {
    const size = this.table.size(row);
    if (size > MAX_PARSED_SIZE) {
      const what = `${this.table.type(row)} ${this.table.oid(row)}`;
      throw new GitpailError('too-large', `${what} is larger than the limit of ${MAX_PARSED_SIZE / MiB} MiB`);
    }
    const content = this.read(row);
    if (Buffer.isBuffer(content)) return content;
    const sink = new BufferSink(size);
    sink.append(content, 0, size);
    return sink.buffer;
  }

  /**
   * Takes an entry's data from a caller that has inflated it anyway. Returns the object, unless it is a
   * delta whose base is no longer at hand.
   */
  offer(row: Row, data: Buffer): Content | undefined {
    const baseRow = this.table.base(row);
    if (baseRow === NO_ROW) return this.#keep(row, data);
    const base = this.#cached(baseRow);
    return base && this.#keep(row, this.#patch(base, data));
  }

  close(): void {
    this.#spilled.clear();
  }

  #cached(row: Row): Content | undefined {
    return this.#others.get(row) ?? this.#blobs.get(row) ?? this.#spilled.get(row);
  }

  #keep(row: Row, content: Buffer | FileContent): Content {
    // A delta that is being indexed has no type yet, but will have its base's.
    const type = this.table.type(this.table.isIdentified(row) ? row : this.table.base(row));
    if (content instanceof FileContent) this.#spilled.set(row, content);
    else (type === 'blob' ? this.#blobs : this.#others).set(row, content);
    return content;
  }

  #build(row: Row, base: Content | undefined): Content {
    const pack = this.table.pack(row);
    const { offset, headerLength, dataSize } = this.table.placement(row);
    try {
      const data = this.#gather(dataSize, (sink) => {
        const append = (chunk: Buffer) => sink.append(chunk, 0, chunk.length);
        this.inflate(this.openPack(pack), offset + headerLength, dataSize, append);
      });
      return this.#keep(row, base ? this.#patch(base, data) : data);
    } catch (error) {
      throw EntryError.locate(error, pack, offset);
    }
  }

  #patch(base: Content, delta: Buffer | FileContent): Buffer | FileContent {
    try {
      return this.#gather(deltaResultSize(delta), (sink) => applyDelta(base, delta, sink));
    } finally {
      if (delta instanceof FileContent) delta.close();
    }
  }

  #gather(size: number, fill: (sink: Sink) => void): Buffer | FileContent {
    if (size > this.memoryLimit) {
      // A few bytes of delta can ask for terabytes.
      const checked = (file: Sink): Sink => ({
        append: (source, start, end) => {
          this.#checkpoint();
          file.append(source, start, end);
        },
      });
      return FileSink.spill(this.#spillDirectory, (file) => fill(checked(file)));
    }
    const sink = new BufferSink(size);
    fill(sink);
    return sink.buffer;
  }
}

function createCache(): LRUCache<Row, Buffer> {
  return new LRUCache({ maxSize: CACHE_SIZE, sizeCalculation: (content) => content.length + CACHE_OVERHEAD });
}
