import { link, mkdir, open, readdir, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { GitpailError } from '../errors.js';
import { ChecksumWatcher } from '../git/io/checksum.js';
import type { ObjectFormat } from '../git/object-id.js';
import { type BlockFile, openChecked, sumBlocks } from './checked-file.js';
import type { Scratch } from './scratch.js';
import type { Store } from './store.js';

const PARALLEL_LOADS = 16;
const DISK_BLOCK = 4096;
/** The cache touches no other files, in case it was pointed at a folder that has some. */
const CACHE_FILE_NAME = /^[0-9a-f]{32}\.[a-z]+$/;

/** Something immutable in the store. */
export interface CacheItem {
  readonly key: string;
  /** A unique id and an extension. */
  readonly name: string;
  readonly size: number;
  /** Of the checksum in which it ends. */
  readonly format: ObjectFormat;
}

export interface DiskCacheOptions {
  readonly store: Store;
  readonly scratch: Scratch;
  readonly directory: string;
  readonly maxBytes: number;
  readonly observe: (result: 'hit' | 'miss') => void;
}

interface Entry {
  readonly diskBytes: number;
  users: number;
  /** Resolves once a sound copy is in place. Unset while the file, if there is one, is unchecked. */
  ready: Promise<void> | undefined;
  /** The file's size and time of change when it was found sound. */
  stamp: string | undefined;
  /** Of the blocks of a sound copy. */
  sums: readonly number[];
}

/**
 * Local copies of the store's large files, least recently used first out. Files in use are never evicted,
 * so the bound gives way, for as long as a request needs more than it allows.
 */
export class DiskCache {
  bytes = 0;
  readonly #options: DiskCacheOptions;
  /** Oldest use first. */
  readonly #entries = new Map<string, Entry>();
  readonly #removals = new Map<string, Promise<void>>();

  private constructor(options: DiskCacheOptions) {
    this.#options = options;
  }

  /** Files from an earlier run are kept, and checked when first used. */
  static async open(options: DiskCacheOptions): Promise<DiskCache> {
    const cache = new DiskCache(options);
    await mkdir(options.directory, { recursive: true, mode: 0o700 });
    const files = [];
    for (const name of await readdir(options.directory)) {
      const found = CACHE_FILE_NAME.test(name) && (await stat(cache.pathOf(name)).catch(() => undefined));
      if (found) files.push({ name, size: found.size, usedAt: found.atimeMs });
    }
    for (const { name, size } of files.sort((a, b) => a.usedAt - b.usedAt)) cache.#touch(name, size);
    cache.#evict();
    // The disk may be smaller than the bound, and the node would otherwise never have room again.
    options.scratch.onFull = () => cache.#evict(cache.bytes / 2);
    return cache;
  }

  pathOf(name: string): string {
    return join(this.#options.directory, name);
  }

  /** Whether the file is here, or on its way. */
  holds(name: string): boolean {
    return this.#entries.has(name);
  }

  /** Runs `work` with all the items at their paths. Each is downloaded once, however many ask for it. */
  async use<T>(items: readonly CacheItem[], work: () => Promise<T>): Promise<T> {
    const held = items.map((item) => ({ item, entry: this.#touch(item.name, item.size) }));
    for (const { entry } of held) entry.users++;
    this.#evict();
    const limit = pLimit(PARALLEL_LOADS);
    const loads = held.map(({ item, entry }) => {
      if (entry.ready) this.#options.observe('hit');
      entry.ready ??= limit(() => this.#load(item, entry)).catch((error) => {
        entry.ready = undefined;
        throw error;
      });
      return entry.ready;
    });
    try {
      await Promise.all(loads);
      return await work();
    } finally {
      // After one failure, the other loads go on for whoever asks next. Nobody waits for them.
      void Promise.allSettled(loads).then(() => {
        for (const { entry } of held) entry.users--;
        this.#evict();
      });
    }
  }

  /** Opens an item that is in use. A copy that is gone, or that turns out to be wrong, is fetched again. */
  open(item: CacheItem): Promise<BlockFile> {
    const path = this.pathOf(item.name);
    return openChecked(async (lastWasBad) => {
      if (lastWasBad || (await stampOf(path)) === undefined) this.recheck(item.name, true);
      return this.use([item], async () => ({
        file: await open(path),
        sums: this.#entries.get(item.name)?.sums ?? [],
      }));
    });
  }

  /** Keeps a scratch file that has just been uploaded. If that fails, it is downloaded when needed. */
  async adopt(item: CacheItem, path: string): Promise<void> {
    const installing = this.#install(link, path, item.name);
    const [sums, stamp] = await Promise.all([sumBlocks(path), stampOf(path), installing]).catch(() => []);
    if (stamp === undefined) return;
    Object.assign(this.#touch(item.name, item.size), { ready: Promise.resolve(), stamp, sums });
    this.#evict();
  }

  /** Before its next use, the file is read through if it looks changed, or if it is `suspect`. */
  recheck(name: string, suspect = false): void {
    const entry = this.#entries.get(name);
    // Without a stamp it is unchecked already, or being checked.
    if (entry?.stamp === undefined) return;
    entry.ready = undefined;
    if (suspect) entry.stamp = undefined;
  }

  async #load(item: CacheItem, entry: Entry): Promise<void> {
    const { store, scratch, observe } = this.#options;
    const path = this.pathOf(item.name);
    const known = entry.stamp;
    entry.stamp = undefined;
    await this.#removals.get(item.name);
    const stamp = await stampOf(path);
    const sound =
      stamp !== undefined && (stamp === known || (await verify(item, entry, path).catch(() => false)));
    observe(sound ? 'hit' : 'miss');
    if (!sound) {
      await scratch.use(async (folder) => {
        const download = join(folder, item.name);
        await store.download(item.key, item.size, download);
        if (!(await verify(item, entry, download))) {
          throw new GitpailError('damaged', `${item.key} fails its checksum`);
        }
        await this.#install(rename, download, item.name);
      });
    }
    entry.stamp = sound ? stamp : await stampOf(path);
  }

  async #install(place: typeof rename, path: string, name: string): Promise<void> {
    await mkdir(this.#options.directory, { recursive: true, mode: 0o700 });
    await place(path, this.pathOf(name));
  }

  #touch(name: string, size: number): Entry {
    let entry = this.#entries.get(name);
    if (!entry) {
      entry = {
        diskBytes: Math.ceil(size / DISK_BLOCK) * DISK_BLOCK,
        users: 0,
        ready: undefined,
        stamp: undefined,
        sums: [],
      };
      this.bytes += entry.diskBytes;
    }
    this.#entries.delete(name);
    this.#entries.set(name, entry);
    return entry;
  }

  #evict(maxBytes = this.#options.maxBytes): void {
    for (const [name, entry] of this.#entries) {
      if (this.bytes <= maxBytes) return;
      if (entry.users > 0) continue;
      this.#entries.delete(name);
      this.bytes -= entry.diskBytes;
      // A file that cannot be removed is counted again at the next start.
      const removal = rm(this.pathOf(name), { force: true })
        .catch(() => {})
        .finally(() => this.#removals.delete(name));
      this.#removals.set(name, removal);
    }
  }
}

async function verify({ format }: CacheItem, entry: Entry, path: string): Promise<boolean> {
  const watcher = new ChecksumWatcher(format);
  const sums = await sumBlocks(path, (block) => watcher.update(block));
  if (watcher.endsInChecksum) entry.sums = sums;
  return watcher.endsInChecksum;
}

async function stampOf(path: string): Promise<string | undefined> {
  const found = await stat(path).catch(() => undefined);
  return found && `${found.size} ${found.mtimeMs}`;
}
