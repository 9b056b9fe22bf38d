import { readFile } from 'node:fs/promises';
import { GitpailError } from '../errors.js';
import type { Limits } from '../limits.js';
import type { BlockFile } from '../store/checked-file.js';
import type { CacheItem, DiskCache } from '../store/disk-cache.js';
import type { Scratch } from '../store/scratch.js';
import { type Store, uniqueId } from '../store/store.js';
import { keys, type Manifest, type PackRecord } from './documents.js';
import { Gate } from './gate.js';
import type { JobInput, JobName, JobOutput, JobResult, WorkspaceSpec } from './jobs/messages.js';
import type { PreparedPack } from './jobs/pack-files.js';
import type { WorkerPool } from './jobs/pool.js';

/** Enough for a few dozen objects. It saves a small push one write, and a cold node one read. */
const MAX_INLINE_GRAPH = 2048;

/** As much of a manifest as says where its objects are. */
export type PackList = Pick<Manifest, 'id' | 'objectFormat' | 'packs'>;

export interface PacksOptions {
  readonly store: Store;
  readonly cache: DiskCache;
  readonly scratch: Scratch;
  readonly workers: Pick<WorkerPool, 'run'>;
  readonly limits: Limits;
}

/** Moves packs between the store and the disk cache, and puts workers to work on them. */
export class Packs {
  readonly scratch: Scratch;
  readonly limits: Limits;
  readonly gate: Gate;
  readonly #store: Store;
  readonly #cache: DiskCache;
  readonly #workers: PacksOptions['workers'];

  constructor({ store, cache, scratch, workers, limits }: PacksOptions) {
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

    const attempt = (present: CacheItem[]) => {
      const usable = new Set(present.map((item) => item.name));
      const path = (file: string) => (usable.has(file) ? this.#cache.pathOf(file) : undefined);
      const sources = list.packs.map(({ id, graph }) => ({
        id,
        packPath: path(`${id}.pack`),
        graphPath: path(`${id}.graph`),
        inlineGraph: graph,
      }));
      const files = { format: list.objectFormat, packs: sources };
      return this.#cache.use(present, () => this.runOnFiles(files, name, input, signal));
    };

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

  /** Brings some packs to the cache and keeps them there during `work`, which may open them. */
  use<T>(
    list: PackList,
    packs: readonly PackRecord[],
    work: (openPack: (pack: PackRecord) => Promise<BlockFile>) => Promise<T>,
  ): Promise<T> {
    const items = packs.map((pack) => cacheItem(list, pack, 'pack'));
    return this.#cache.use(items, () => work((pack) => this.#cache.open(cacheItem(list, pack, 'pack'))));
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
