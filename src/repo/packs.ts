import { buffer } from 'node:stream/consumers';
import { asBuffer, type Local } from '../git/io/local.js';
import { idLength } from '../git/object-id.js';
import type { Limits } from '../limits.js';
import type { BlockFile } from '../store/checked-file.js';
import type { DiskCache } from '../store/disk-cache.js';
import type { Scratch } from '../store/scratch.js';
import { type Presigner, type Store, uniqueId } from '../store/store.js';
import { Answers } from './answers.js';
import { keys, type PackRecord } from './documents.js';
import { Gate } from './gate.js';
import { cacheItem, type JobFiles, JobRunner, type PackList, type RunnerOptions } from './job-runner.js';
import type { JobInput, JobName, JobOutput, JobResult } from './jobs/messages.js';
import type { PreparedPack } from './jobs/pack-files.js';

const MiB = 1024 * 1024;
/** Enough for a few dozen objects. It saves a small push one write, and a cold node one read. */
const MAX_INLINE_GRAPH = 2048;

export interface PackAccess {
  /** It can be read before all of it has arrived. */
  open(pack: PackRecord): Promise<BlockFile>;
  /** Resolves once all the packs have arrived, and have been checked. */
  readonly sound: Promise<unknown>;
}

export interface PacksOptions extends RunnerOptions {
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
  readonly #jobs: JobRunner;

  constructor(options: PacksOptions) {
    const { store, cache, scratch, limits, offloads } = options;
    this.scratch = scratch;
    this.limits = limits;
    this.gate = new Gate(limits);
    this.plans = new Answers({ count: 64, bytes: Math.min(256 * MiB, cache.maxBytes / 4) });
    scratch.onFull(() => this.plans.clear());
    this.presigner = offloads ? store.presigner : undefined;
    this.#store = store;
    this.#cache = cache;
    this.#jobs = new JobRunner(options);
  }

  /** Runs a job over a repository's objects. */
  run<Name extends JobName>(
    list: PackList,
    name: Name,
    input: JobInput<Name>,
    signal: AbortSignal,
  ): Promise<JobOutput<Name>> {
    return this.#jobs.run({ list, name, input, signal });
  }

  /** Runs a job on files that the caller has brought. */
  runOnFiles<Name extends JobName>(
    files: JobFiles,
    name: Name,
    input: JobInput<Name>,
    signal: AbortSignal,
  ): Promise<JobResult<Name>> {
    return this.#jobs.runOnFiles(files, name, input, signal);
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

  /** Lets a cold node get the packs while it works out a clone. A failure is met again by whatever needs them. */
  prefetch(list: PackList): void {
    const absent = list.packs.filter(({ id }) => !this.#cache.holds(`${id}.pack`));
    const fits = list.packs.reduce((sum, { size }) => sum + size, 0) < this.#cache.maxBytes / 2;
    if (absent.length > 0 && fits) this.use(list, absent, ({ sound }) => sound).catch(() => {});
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
