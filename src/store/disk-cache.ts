import { link, mkdir, open, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join, sep } from 'node:path';
import pLimit, { type LimitFunction } from 'p-limit';
import { GitpailError, hasCode } from '../errors.js';
import { newSums, type Sums, takeSums } from '../git/io/blocks.js';
import { ChecksumWatcher } from '../git/io/checksum.js';
import type { ObjectFormat } from '../git/object-id.js';
import { type BlockFile, type Copy, checked, scanFile } from './checked-file.js';
import type { Scratch } from './scratch.js';
import type { Store } from './store.js';
import { Watermark } from './watermark.js';

const PARALLEL_LOADS = 16;
/** A shorter download is soon over, and is checked before anybody reads it. */
const READ_EARLY_FROM = 16 * 1024 * 1024;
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
  /** Until it has been read through, and again once it has given a wrong byte. */
  isSuspect: boolean;
  /** Of the blocks of a sound copy. */
  sums: Sums | undefined;
  /** While it is being loaded. */
  arrival: Arrival | undefined;
}

interface Arrival {
  /** How much of a download can be read. It passes the last byte only once the file is sound and in place. */
  readonly summed: Watermark;
  download?: { readonly path: string; readonly sums: Sums };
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
    options.scratch.onFull(() => cache.#evict(cache.bytes / 2));
    return cache;
  }

  pathOf(name: string): string {
    return this.#options.directory + sep + name;
  }

  get maxBytes(): number {
    return this.#options.maxBytes;
  }

  /** Whether the file is here, and has been found sound. */
  holds(name: string): boolean {
    return this.#entries.get(name)?.isSuspect === false;
  }

  sumsOf(name: string): Sums | undefined {
    return this.#entries.get(name)?.sums;
  }

  /** Runs `work` with all the items at their paths. Each is downloaded once, however many ask for it. */
  use<T>(items: readonly CacheItem[], work: () => Promise<T>): Promise<T> {
    return this.hold(items, (sound) => sound.then(work));
  }

  /** The same, but `work` begins at once, and is told when they are there. */
  async hold<T>(items: readonly CacheItem[], work: (sound: Promise<unknown>) => Promise<T>): Promise<T> {
    const held = items.map((item) => ({ item, entry: this.#touch(item.name, item.size) }));
    for (const { entry } of held) entry.users++;
    this.#evict();
    let limit: LimitFunction | undefined;
    const loads = held.map(({ item, entry }) => {
      if (entry.ready) this.#options.observe('hit');
      else {
        limit ??= pLimit(PARALLEL_LOADS);
        entry.ready = this.#beginLoad(item, entry, limit);
      }
      return entry.ready;
    });
    const sound = Promise.all(loads);
    sound.catch(() => {});
    try {
      return await work(sound);
    } finally {
      // After one failure, the other loads go on for whoever asks next. Nobody waits for them.
      void Promise.allSettled(loads).then(() => {
        for (const { entry } of held) entry.users--;
        this.#evict();
      });
    }
  }

  /** Opens an item that is being held. A copy that is gone, or that turns out to be wrong, is fetched again. */
  async open(item: CacheItem): Promise<BlockFile> {
    const openAfresh = () => {
      this.recheck(item.name, true);
      return this.#openCopy(item);
    };
    const copy = await this.#openCopy(item).catch((error) => {
      if (!hasCode(error, 'ENOENT')) throw error;
      return openAfresh();
    });
    return checked(item.size, copy, openAfresh);
  }

  /** Keeps what is being uploaded. If that fails, it is downloaded when needed. */
  async adopt(item: CacheItem, source: Buffer | { readonly path: string }): Promise<void> {
    const sums = newSums(item.size);
    const sum = (start: number, bytes: Buffer) => takeSums(sums, start, bytes);
    try {
      if (Buffer.isBuffer(source)) {
        sum(0, source);
        await this.#install(item.name, (path) => writeFile(path, source));
      } else {
        if (!(await scanFile(source.path, item.size, sum))) return;
        await this.#install(item.name, (path) => link(source.path, path));
      }
    } catch {
      return rm(this.pathOf(item.name), { force: true }).catch(() => {});
    }
    Object.assign(this.#touch(item.name, item.size), { ready: Promise.resolve(), sums, isSuspect: false });
    this.#evict();
  }

  /** Before its next use, the file is read through if it is `suspect`, and otherwise only looked for. */
  recheck(name: string, suspect = false): void {
    const entry = this.#entries.get(name);
    if (!entry || entry.arrival) return;
    entry.ready = undefined;
    entry.isSuspect ||= suspect;
  }

  #openCopy(item: CacheItem): Promise<Copy> {
    return this.hold([item], async (sound) => {
      const { arrival } = this.#entries.get(item.name) ?? {};
      await arrival?.summed.reach(1);
      if (arrival?.download) {
        // It may have been moved into place just now.
        const file = await open(arrival.download.path).catch(() => undefined);
        if (file) return { file, sums: arrival.download.sums, summed: arrival.summed };
      }
      await sound;
      return { file: await open(this.pathOf(item.name)), sums: this.sumsOf(item.name) ?? newSums(0) };
    });
  }

  async #beginLoad(item: CacheItem, entry: Entry, limit: LimitFunction): Promise<void> {
    const arrival = { summed: new Watermark() };
    entry.arrival = arrival;
    try {
      await limit(() => this.#load(item, entry, arrival));
      arrival.summed.raise(Infinity);
    } catch (error) {
      entry.ready = undefined;
      arrival.summed.fail(error);
      throw error;
    } finally {
      entry.arrival = undefined;
    }
  }

  async #load(item: CacheItem, entry: Entry, arrival: Arrival): Promise<void> {
    const path = this.pathOf(item.name);
    await this.#removals.get(item.name);
    const isThere = (await stat(path).catch(() => undefined))?.size === item.size;
    if (isThere && !entry.isSuspect) return this.#options.observe('hit');
    const sums = newSums(item.size);
    const sound = isThere && (await verify(item, path, sums).catch(() => false));
    this.#options.observe(sound ? 'hit' : 'miss');
    entry.isSuspect = true;
    if (!sound) await this.#download(item, sums, arrival);
    Object.assign(entry, { sums, isSuspect: false });
  }

  /** The bytes are checked as they arrive. */
  #download(item: CacheItem, sums: Sums, arrival: Arrival): Promise<void> {
    const { store, scratch } = this.#options;
    return scratch.use(async (folder) => {
      const path = join(folder, item.name);
      if (item.size >= READ_EARLY_FROM) arrival.download = { path, sums };
      const written = new Watermark();
      const downloading = store
        .download(item.key, item.size, path, (bytes) => written.raise(Math.min(bytes, item.size - 1)))
        .then(
          () => written.raise(Infinity),
          (error) => written.fail(error),
        );
      const onSummed = (bytes: number) =>
        arrival.download && arrival.summed.raise(Math.min(bytes, item.size - 1));
      if (!(await verify(item, path, sums, written, onSummed).finally(() => downloading))) {
        throw new GitpailError('damaged', `${item.key} fails its checksum`);
      }
      await this.#install(item.name, (target) => rename(path, target));
    });
  }

  /** The cache may have been wiped by hand. */
  async #install(name: string, place: (path: string) => Promise<void>): Promise<void> {
    await place(this.pathOf(name)).catch(async (error) => {
      if (!hasCode(error, 'ENOENT')) throw error;
      await mkdir(this.#options.directory, { recursive: true, mode: 0o700 });
      await place(this.pathOf(name));
    });
  }

  #touch(name: string, size: number): Entry {
    let entry = this.#entries.get(name);
    if (!entry) {
      entry = {
        diskBytes: Math.ceil(size / DISK_BLOCK) * DISK_BLOCK,
        users: 0,
        ready: undefined,
        isSuspect: true,
        sums: undefined,
        arrival: undefined,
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

/** Fills `sums` on the way. */
async function verify(
  { format, size }: CacheItem,
  path: string,
  sums: Sums,
  written?: Watermark,
  onSummed?: (bytes: number) => void,
): Promise<boolean> {
  const watcher = new ChecksumWatcher(format);
  function observe(start: number, bytes: Buffer): void {
    watcher.update(bytes);
    takeSums(sums, start, bytes);
    onSummed?.(start + bytes.length);
  }
  return (await scanFile(path, size, observe, written)) && watcher.endsInChecksum;
}
