import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { GitpailError } from '../errors.js';
import { idLength } from '../git/object-id.js';
import type { Limits } from '../limits.js';
import type { BlockFile } from '../store/checked-file.js';
import type { CacheItem, DiskCache } from '../store/disk-cache.js';
import type { Scratch } from '../store/scratch.js';
import { type Presigner, type Store, uniqueId } from '../store/store.js';
import { Answers } from './answers.js';
import { keys, type Manifest, type PackRecord } from './documents.js';
import { Gate } from './gate.js';
import type { JobInput, JobName, JobOutput, JobResult, WorkspaceSpec } from './jobs/messages.js';
import type { PreparedPack } from './jobs/pack-files.js';
import type { WorkerPool } from './jobs/pool.js';

const MiB = 1024 * 1024;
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
        return this.runOnFiles({ format: list.objectFormat, packs: sources }, name, input, signal);
      });

    this.#workers.prepare();
    const first = await attempt([...graphs, ...packs.filter((item) => this.#cache.holds(item.name))]);
    if ('output' in first) return first.output;
    for (const { name } of [...graphs, ...packs]) {
      this.#cache.recheck(name, name.startsWith(first.unreadable));
    }
    const second = await attempt([...graphs, ...packs]);
    if ('output' in second) return second.output;
    throw new GitpailError(
      'damaged',
      `cannot read ${keys.pack(list.id, second.unreadable, 'pack')}: ${second.cause}`,
    );
  }

  /** Runs a job on files that the caller has brought. */
  runOnFiles<Name extends JobName>(
    files: Pick<WorkspaceSpec, 'format' | 'packs'>,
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
    const { paths, size, objects, graphSize } = prepared;
    const graph = graphSize <= MAX_INLINE_GRAPH ? await readFile(paths.graph, 'base64') : undefined;
    const pack = { id: uniqueId(), size, objects, graphSize, graph };
    const cached = graph ? (['pack'] as const) : (['pack', 'graph'] as const);

    const uploads = [...cached, 'idx' as const].map((file) =>
      this.#store.upload(keys.pack(list.id, pack.id, file), { path: paths[file] }),
    );
    // The caller removes the files afterwards, so none may still be being read.
    await Promise.allSettled(uploads);
    await Promise.all(uploads);
    await Promise.all(cached.map((file) => this.#cache.adopt(cacheItem(list, pack, file), paths[file])));
    return pack;
  }
}

function cacheItem(list: PackList, pack: PackRecord, file: 'pack' | 'graph'): CacheItem {
  return {
    key: keys.pack(list.id, pack.id, file),
    name: `${pack.id}.${file}`,
    size: file === 'pack' ? pack.size : pack.graphSize,
    format: list.objectFormat,
  };
}
