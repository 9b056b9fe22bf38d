import { buffer } from 'node:stream/consumers';
import { GitpailError } from '../errors.js';
import type { SharedPack } from '../git/graph/object-table.js';
import { asBuffer, type Local } from '../git/io/local.js';
import { idLength } from '../git/object-id.js';
import type { Limits } from '../limits.js';
import type { BlockFile } from '../store/checked-file.js';
import type { CacheItem, DiskCache } from '../store/disk-cache.js';
import type { Scratch } from '../store/scratch.js';
import { type Presigner, type Store, uniqueId } from '../store/store.js';
import { Answers } from './answers.js';
import { keys, type Manifest, type PackRecord } from './documents.js';
import { Gate } from './gate.js';
import type { JobInput, JobName, JobOutput, JobResult, PackSource, WorkspaceSpec } from './jobs/messages.js';
import type { PreparedPack } from './jobs/pack-files.js';
import type { WorkerPool } from './jobs/pool.js';

const MiB = 1024 * 1024;
/** From this many objects on, a first pack's table is loaded once for all threads. */
const SHARE_FROM = 20_000;
const BYTES_PER_ROW = 100;
/** A larger table is still kept, alone. */
const TABLES_SIZE = 100 * MiB;
/** Enough for a few dozen objects. It saves a small push one write, and a cold node one read. */
const MAX_INLINE_GRAPH = 2048;

/** As much of a manifest as says where its objects are. */
export type PackList = Pick<Manifest, 'id' | 'objectFormat' | 'packs'>;

export interface PackAccess {
  /** It can be read before all of it has arrived. */
  open(pack: PackRecord): Promise<BlockFile>;
  /** Resolves once all the packs have arrived, and have been checked. */
  readonly sound: Promise<unknown>;
}

export interface PacksOptions {
  readonly store: Store;
  readonly cache: DiskCache;
  readonly scratch: Scratch;
  readonly workers: Pick<WorkerPool, 'run' | 'prepare'>;
  readonly limits: Limits;
  /** Whether clients may be sent to the bucket for a pack. */
  readonly offloads?: boolean | undefined;
}

/** Moves packs between the store and the disk cache, and puts workers to work on them. */
export class Packs {
  readonly scratch: Scratch;
  readonly limits: Limits;
  readonly gate: Gate;
  /** Small ones, in memory. */
  readonly answers = new Answers({ count: 10_000, bytes: 16 * MiB });
  /** Each holds a file open. */
  readonly plans: Answers;
  /** Set if packs are offloaded. */
  readonly presigner: Presigner | undefined;
  readonly #tables = new Answers({ count: 64, bytes: TABLES_SIZE });
  readonly #store: Store;
  readonly #cache: DiskCache;
  readonly #workers: PacksOptions['workers'];

  constructor({ store, cache, scratch, workers, limits, offloads }: PacksOptions) {
    this.plans = new Answers({ count: 64, bytes: Math.min(256 * MiB, cache.maxBytes / 4) });
    this.presigner = offloads ? store.presigner : undefined;
    scratch.onFull(() => this.plans.clear());
    this.limits = limits;
    this.gate = new Gate(limits);
    this.#store = store;
    this.#cache = cache;
    this.scratch = scratch;
    this.#workers = workers;
  }

  /**
   * Runs a job over a repository's objects. Graph files answer most questions, so the first try brings no
   * pack that is not here already. If the job finds a file absent or damaged, it runs again with them all.
   */
  async run<Name extends JobName>(
    list: PackList,
    name: Name,
    input: JobInput<Name>,
    signal: AbortSignal,
  ): Promise<JobOutput<Name>> {
    const graphs = list.packs.filter((pack) => !pack.graph).map((pack) => cacheItem(list, pack, 'graph'));
    const packs = list.packs.map((pack) => cacheItem(list, pack, 'pack'));

    const attempt = (present: CacheItem[]) =>
      this.#cache.use(present, () => {
        const usable = new Set(present.map((item) => item.name));
        const path = (file: string) => (usable.has(file) ? this.#cache.pathOf(file) : undefined);
        const sources = list.packs.map(({ id, graph }) => ({
          id,
          packPath: path(`${id}.pack`),
          sums: this.#cache.sumsOf(`${id}.pack`),
          graphPath: path(`${id}.graph`),
          inlineGraph: graph,
        }));
        const files = { format: list.objectFormat, packs: sources };
        const [first, objects] = [sources[0], list.packs[0]?.objects ?? 0];
        if (!first || objects < SHARE_FROM) return this.runOnFiles(files, name, input, signal);
        return this.#withSharedTable(list, first, objects, signal, (shared) =>
          this.runOnFiles({ ...files, shared }, name, input, signal),
        );
      });

    this.#workers.prepare();
    const all = [...graphs, ...packs];
    let result = await attempt([...graphs, ...packs.filter((item) => this.#cache.holds(item.name))]);
    for (let retries = 0, isChecked = false; 'unreadable' in result && !isChecked; retries++) {
      // Where one file has gone bad, others may have too.
      isChecked = retries > 0 || this.#cache.holds(`${result.unreadable}.pack`);
      for (const item of all) this.#cache.recheck(item.name, isChecked);
      result = await attempt(all);
    }
    if ('output' in result) return result.output;
    throw new GitpailError(
      'damaged',
      `cannot read ${keys.pack(list.id, result.unreadable, 'pack')}: ${result.cause}`,
    );
  }

  /** If the graph file cannot be read, `work` gets nothing, and finds that out for itself. */
  async #withSharedTable<T>(
    { objectFormat: format }: PackList,
    pack: PackSource,
    objects: number,
    signal: AbortSignal,
    work: (shared: SharedPack | undefined) => Promise<T>,
  ): Promise<T> {
    const load = async (signal: AbortSignal) => {
      const result = await this.runOnFiles({ format, packs: [] }, 'shareTable', { pack, objects }, signal);
      return 'output' in result
        ? { value: result.output, bytes: Math.min(objects * BYTES_PER_ROW, TABLES_SIZE - 1) }
        : { value: undefined, bytes: Infinity };
    };
    return work(await this.#tables.use(pack.id, signal, load, (shared) => shared));
  }

  /** Runs a job on files that the caller has brought. */
  runOnFiles<Name extends JobName>(
    files: Pick<WorkspaceSpec, 'format' | 'packs' | 'shared'>,
    name: Name,
    input: JobInput<Name>,
    signal: AbortSignal,
  ): Promise<JobResult<Name>> {
    return this.#workers.run(
      name,
      { ...files, spillDirectory: this.scratch.directory, limits: this.limits },
      input,
      signal,
    );
  }

  /** Runs a job that looks at no repository. */
  compute<Name extends JobName>(
    name: Name,
    input: JobInput<Name>,
    signal: AbortSignal,
  ): Promise<JobOutput<Name>> {
    return this.run({ id: '', objectFormat: 'sha1', packs: [] }, name, input, signal);
  }

  /** Brings some packs to the cache and keeps them there during `work`, which begins at once. */
  use<T>(list: PackList, packs: readonly PackRecord[], work: (access: PackAccess) => Promise<T>): Promise<T> {
    const items = packs.map((pack) => cacheItem(list, pack, 'pack'));
    const open = (pack: PackRecord) => this.#cache.open(cacheItem(list, pack, 'pack'));
    return this.#cache.hold(items, (sound) => work({ open, sound }));
  }

  /** The hash in which a pack ends. It costs a request, once. */
  checksumOf(list: PackList, { id, size }: PackRecord, signal: AbortSignal): Promise<string> {
    const key = keys.pack(list.id, id, 'pack');
    const read = async () => {
      const trailer = await buffer(this.#store.stream(key, size - idLength(list.objectFormat), size));
      return { value: trailer.toString('hex'), bytes: 200 };
    };
    return this.answers.use(key, signal, read, (checksum) => checksum);
  }

  /** Uploads a pack's files side by side, under a new id. No manifest names them yet. */
  async store(list: PackList, prepared: PreparedPack): Promise<PackRecord> {
    const { files, size, objects, graphSize } = prepared;
    const graph =
      graphSize <= MAX_INLINE_GRAPH && !('path' in files.graph)
        ? asBuffer(files.graph).toString('base64')
        : undefined;
    const pack = { id: uniqueId(), size, objects, graphSize, graph };
    const cached = graph ? (['pack'] as const) : (['pack', 'graph'] as const);

    const uploads = [...cached, 'idx' as const].map((file) =>
      this.#store.upload(keys.pack(list.id, pack.id, file), sourceOf(files[file])),
    );
    const adoptions = cached.map((file) =>
      this.#cache.adopt(cacheItem(list, pack, file), sourceOf(files[file])),
    );
    // The caller removes the files afterwards, so none may still be being read.
    await Promise.allSettled([...uploads, ...adoptions]);
    await Promise.all(uploads);
    return pack;
  }
}

const sourceOf = (bytes: Local) => ('path' in bytes ? bytes : asBuffer(bytes));

function cacheItem(list: PackList, pack: PackRecord, file: 'pack' | 'graph'): CacheItem {
  return {
    key: keys.pack(list.id, pack.id, file),
    name: `${pack.id}.${file}`,
    size: file === 'pack' ? pack.size : pack.graphSize,
    format: list.objectFormat,
  };
}
