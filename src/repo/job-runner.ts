// Brings a job the files that it needs, and no more than that.
import { GitpailError } from '../errors.js';
import type { SharedPack } from '../git/graph/object-table.js';
import type { Limits } from '../limits.js';
import type { CacheItem, DiskCache } from '../store/disk-cache.js';
import type { Scratch } from '../store/scratch.js';
import type { Store } from '../store/store.js';
import { Answers } from './answers.js';
import { keys, type Manifest, type PackRecord } from './documents.js';
import { Excerpts } from './excerpts.js';
import type { JobInput, JobName, JobOutput, JobResult, WorkspaceSpec } from './jobs/messages.js';
import type { WorkerPool } from './jobs/pool.js';

/** From this many objects on, a first pack's table is loaded once for all threads. */
const SHARE_FROM = 20_000;
const BYTES_PER_ROW = 100;
/** A larger table is still kept, alone. */
const TABLES_SIZE = 100 * 1024 * 1024;
/** These read a few objects, and are on the path of no push or fetch. */
const BROWSING: ReadonlySet<JobName> = new Set([
  'findCommit',
  'listCommits',
  'listFolder',
  'describePaths',
  'summarize',
  'inspectPaths',
  'extractBlob',
  'readBlob',
  'listVersions',
  'showCommit',
  'showProposal',
]);
const MAX_RANGED_READS = 64;

/** As much of a manifest as says where its objects are. */
export type PackList = Pick<Manifest, 'id' | 'objectFormat' | 'packs'>;

export type JobFiles = Pick<WorkspaceSpec, 'format' | 'packs' | 'shared'>;

export interface RunnerOptions {
  readonly store: Store;
  readonly cache: DiskCache;
  readonly scratch: Scratch;
  readonly workers: Pick<WorkerPool, 'run' | 'prepare'>;
  readonly limits: Limits;
}

interface Job<Name extends JobName> {
  readonly list: PackList;
  readonly name: Name;
  readonly input: JobInput<Name>;
  readonly signal: AbortSignal;
}

export class JobRunner {
  readonly #options: RunnerOptions;
  readonly #tables = new Answers({ count: 64, bytes: TABLES_SIZE });
  readonly #excerpts: Excerpts;

  constructor(options: RunnerOptions) {
    this.#options = options;
    this.#excerpts = new Excerpts(options.store);
  }

  /**
   * Graph files answer most questions, so the first try brings no pack that is not here already. If the job finds a
   * file absent or damaged, it runs again with them all.
   */
  async run<Name extends JobName>(job: Job<Name>): Promise<JobOutput<Name>> {
    const { cache, workers } = this.#options;
    const { list } = job;
    const graphs = list.packs.filter((pack) => !pack.graph).map((pack) => cacheItem(list, pack, 'graph'));
    const packs = list.packs.map((pack) => cacheItem(list, pack, 'pack'));
    const isHeld = (item: CacheItem) => cache.holds(item.name);

    workers.prepare();
    let result = await this.#attempt(job, [...graphs, ...packs.filter(isHeld)]);
    if ('output' in result) return result.output;
    const ranged = packs.filter((item) => BROWSING.has(job.name) && !isHeld(item) && this.#excerpts.of(item));
    if (ranged.length > 0) {
      result = await this.#browse(
        job,
        [...graphs, ...packs.filter((item) => !ranged.includes(item))],
        ranged,
      );
    }
    for (let retries = 0, isChecked = false; 'unreadable' in result && !isChecked; retries++) {
      // Where one file has gone bad, others may have too.
      isChecked = retries > 0 || cache.holds(`${result.unreadable}.pack`);
      for (const item of [...graphs, ...packs]) cache.recheck(item.name, isChecked);
      result = await this.#attempt(job, [...graphs, ...packs]);
    }
    if ('output' in result) return result.output;
    throw new GitpailError(
      'damaged',
      `cannot read ${keys.pack(list.id, result.unreadable, 'pack')}: ${result.cause}`,
    );
  }

  /** For files that the caller has brought. */
  runOnFiles<Name extends JobName>(
    files: JobFiles,
    name: Name,
    input: JobInput<Name>,
    signal: AbortSignal,
  ): Promise<JobResult<Name>> {
    const { workers, scratch, limits } = this.#options;
    return workers.run(name, { ...files, spillDirectory: scratch.directory, limits }, input, signal);
  }

  /** The job begins again with each piece that it finds it needs, so that no thread waits for the store. */
  async #browse<Name extends JobName>(
    job: Job<Name>,
    present: CacheItem[],
    ranged: CacheItem[],
  ): Promise<JobResult<Name>> {
    for (let reads = 0; ; reads++) {
      const result = await this.#attempt(job, present, ranged);
      if ('output' in result || result.piece === undefined || reads === MAX_RANGED_READS) return result;
      const pack = ranged.find(({ name }) => name.startsWith(result.unreadable));
      if (pack) await this.#excerpts.extend(pack, result.piece);
    }
  }

  #attempt<Name extends JobName>(
    job: Job<Name>,
    present: CacheItem[],
    ranged: CacheItem[] = [],
  ): Promise<JobResult<Name>> {
    const { cache } = this.#options;
    const { list, name, input, signal } = job;
    return cache.use(present, async () => {
      const usable = new Set(present.map((item) => item.name));
      const path = (file: string) => (usable.has(file) ? cache.pathOf(file) : undefined);
      const excerpts = new Map(ranged.map((item) => [item.name, this.#excerpts.of(item)]));
      const packs = list.packs.map(({ id, graph }) => ({
        id,
        packPath: path(`${id}.pack`),
        sums: cache.sumsOf(`${id}.pack`),
        excerpt: excerpts.get(`${id}.pack`),
        graphPath: path(`${id}.graph`),
        inlineGraph: graph,
      }));
      const files = { format: list.objectFormat, packs };
      return this.runOnFiles({ ...files, shared: await this.#sharedTable(job, files) }, name, input, signal);
    });
  }

  /** If the graph file cannot be read there is none, and the job finds that out for itself. */
  async #sharedTable(
    { list, signal }: Pick<Job<JobName>, 'list' | 'signal'>,
    files: JobFiles,
  ): Promise<SharedPack | undefined> {
    const [pack, objects] = [files.packs[0], list.packs[0]?.objects ?? 0];
    if (!pack || objects < SHARE_FROM) return undefined;
    const load = async (signal: AbortSignal) => {
      const result = await this.runOnFiles({ ...files, packs: [] }, 'shareTable', { pack, objects }, signal);
      return 'output' in result
        ? { value: result.output, bytes: Math.min(objects * BYTES_PER_ROW, TABLES_SIZE - 1) }
        : { value: undefined, bytes: Infinity };
    };
    return this.#tables.use(pack.id, signal, load, (shared) => shared);
  }
}

export function cacheItem(list: PackList, pack: PackRecord, file: 'pack' | 'graph'): CacheItem {
  return {
    key: keys.pack(list.id, pack.id, file),
    name: `${pack.id}.${file}`,
    size: file === 'pack' ? pack.size : pack.graphSize,
    format: list.objectFormat,
  };
}
