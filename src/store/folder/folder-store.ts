import { createHash } from 'node:crypto';
import { constants } from 'node:fs';
import { access, copyFile, mkdir, open, readFile, rename, rm, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { LRUCache } from 'lru-cache';
import { GitpailError, messageOf } from '../../errors.js';
import {
  checkKey,
  cutShortInStore,
  isKey,
  type Listed,
  missingFromStore,
  type RequestKind,
  type RequestObserver,
  type Store,
  type Stored,
  type UnfinishedWrite,
  uniqueId,
  type Version,
} from '../store.js';
import { FolderFlushes, streamDurably, sync, writeDurably } from './durable.js';
import { fencedRename } from './fenced-rename.js';
import { ignoreAbsence, listStaged, readFolder, removeIfEmpty } from './folders.js';
import { readRange } from './read-range.js';

/** No key begins with a dot. */
const STAGING = '.staging';
const ABANDONED_AFTER_MS = 24 * 60 * 60 * 1000;
const MAX_BROKEN_LOCKS = 10;

const sha256 = (data: Buffer | string) => createHash('sha256').update(data).digest('hex');

/** A store with a file for each key, so that a folder and a bucket can be copied to each other. */
export class FolderStore implements Store {
  readonly location: string;
  readonly presigner = undefined;
  readonly #observe: RequestObserver;
  /** Folders whose own entries, up to the root, are known to be on the disk. */
  readonly #durableFolders = new LRUCache<string, true>({ max: 10_000 });
  readonly #flushes = new FolderFlushes();

  private constructor(root: string, observe: RequestObserver) {
    this.location = root;
    this.#observe = observe;
  }

  static async open(folder: string, observe: RequestObserver): Promise<FolderStore> {
    const root = resolve(folder);
    const staging = join(root, STAGING);
    try {
      const created = await mkdir(root, { recursive: true, mode: 0o700 });
      for (let path = root; created && path.length >= created.length; path = dirname(path)) {
        await sync(dirname(path));
      }
      await mkdir(staging, { recursive: true });
      await access(staging, constants.W_OK);
      for (const write of await listStaged(staging)) {
        if (Date.now() - write.modifiedAt > ABANDONED_AFTER_MS) await write.discard();
      }
    } catch (error) {
      const problem = `cannot keep a store in ${root} (${messageOf(error)})`;
      throw new GitpailError(
        'configuration',
        `${problem}: give --store a folder that this user can write to`,
      );
    }
    return new FolderStore(root, observe);
  }

  read(key: string, held?: Stored): Promise<Stored | undefined> {
    return this.#request('get', key, async (path) => {
      const bytes = await readIfPresent(path);
      if (bytes && held?.bytes.equals(bytes)) return held;
      return bytes && { bytes, version: sha256(bytes) };
    });
  }

  swap(key: string, bytes: Buffer, expected: Version | null): Promise<Version> {
    return this.#request('put', key, async (target) => {
      await this.#makeFolder(dirname(target));
      const lock = join(this.location, STAGING, `lock-${sha256(key)}`);
      const mayReplace = async () => {
        const current = await readIfPresent(target);
        return (current ? sha256(current) : null) === expected;
      };
      for (let attempt = 0; attempt < MAX_BROKEN_LOCKS; attempt++) {
        const outcome = await fencedRename({ staging: this.#stagingPath(), lock, target, bytes, mayReplace });
        if (outcome === 'refused') throw new GitpailError('conflict', `${key} has changed`);
        if (outcome === 'lock-broken') continue;
        // Reading the document back would find the write, and prove nothing about the disk.
        await sync(dirname(target)).catch((cause) => {
          throw new GitpailError('unconfirmed', 'the change could not be flushed to the disk', { cause });
        });
        return sha256(bytes);
      }
      throw new Error('its lock keeps being broken');
    });
  }

  upload(key: string, source: Buffer | { readonly path: string }): Promise<void> {
    return this.#put(key, async (staged) => {
      if (Buffer.isBuffer(source)) await writeDurably(staged, source);
      else await copyFile(source.path, staged, constants.COPYFILE_FICLONE).then(() => sync(staged));
    });
  }

  write(key: string, _size: number, source: AsyncIterable<Buffer>): Promise<void> {
    return this.#put(key, (staged) => streamDurably(staged, source));
  }

  async *stream(key: string, start: number, end: number, { lend = false } = {}): AsyncGenerator<Buffer> {
    const file = await this.#request('get', key, (path) => open(path).catch(ignoreAbsence));
    if (!file) throw missingFromStore(key);
    let offset = start;
    try {
      for await (const chunk of readRange(file, start, end, lend)) {
        offset += chunk.length;
        yield chunk;
      }
    } catch (cause) {
      throw unavailable('get', join(this.location, key), cause);
    } finally {
      await file.close();
    }
    if (offset < end) throw cutShortInStore(key);
  }

  sizeOf(key: string): Promise<number | undefined> {
    return this.#request('get', key, async (path) => (await stat(path).catch(ignoreAbsence))?.size);
  }

  download(key: string, size: number, path: string): Promise<void> {
    return this.#request('get', key, async (source) => {
      const found = await stat(source).catch(ignoreAbsence);
      if (!found) throw missingFromStore(key);
      if (found.size !== size) {
        throw new GitpailError('damaged', `${key} has ${found.size} bytes, not ${size}`);
      }
      await copyFile(source, path, constants.COPYFILE_FICLONE);
    });
  }

  async *list(prefix: string): AsyncGenerator<Listed> {
    const { files, folders } = await this.#request('list', prefix, readFolder);
    for (const { name, ...rest } of files) if (isKey(name)) yield { key: prefix + name, ...rest };
    for (const name of folders) if (isKey(name)) yield* this.list(`${prefix}${name}/`);
  }

  async *unfinished(): AsyncGenerator<UnfinishedWrite> {
    yield* await this.#request('list', '', (root) => listStaged(join(root, STAGING)));
  }

  tidy(prefix: string): Promise<void> {
    return this.#request('delete', prefix, removeIfEmpty);
  }

  delete(key: string): Promise<void> {
    return this.#request('delete', key, async (path) => {
      await rm(path, { force: true });
      await sync(dirname(path)).catch(ignoreAbsence);
    });
  }

  close(): void {}

  async #request<T>(kind: RequestKind, key: string, run: (path: string) => Promise<T>): Promise<T> {
    const path = join(this.location, checkKey(key, { isListing: kind === 'list' }));
    this.#observe(kind);
    try {
      return await run(path);
    } catch (cause) {
      throw cause instanceof GitpailError ? cause : unavailable(kind, path, cause);
    }
  }

  /** `fill` makes the file at the path that it is given, and flushes it. */
  #put(key: string, fill: (staged: string) => Promise<void>): Promise<void> {
    return this.#request('put', key, async (target) => {
      const staged = this.#stagingPath();
      try {
        await fill(staged);
        // gc may have removed a folder that is known.
        const isMoved =
          this.#durableFolders.has(dirname(target)) &&
          (await rename(staged, target).then(() => true, ignoreAbsence));
        if (!isMoved) await this.#makeFolder(dirname(target)).then(() => rename(staged, target));
      } catch (error) {
        await rm(staged, { force: true });
        throw error;
      }
      await this.#flushes.flush(dirname(target));
    });
  }

  #stagingPath(): string {
    return join(this.location, STAGING, uniqueId());
  }

  /** A folder that exists already may be another process's, and not flushed yet. */
  async #makeFolder(folder: string): Promise<void> {
    const created = await mkdir(folder, { recursive: true });
    if (!created && this.#durableFolders.has(folder)) return;
    for (let path = folder; path !== this.location; path = dirname(path)) await sync(dirname(path));
    this.#durableFolders.set(folder, true);
  }
}

function unavailable(kind: RequestKind, path: string, cause: unknown): GitpailError {
  return new GitpailError('unavailable', `cannot ${kind} ${path}: ${messageOf(cause)}`, { cause });
}

function readIfPresent(path: string): Promise<Buffer | undefined> {
  return readFile(path).catch(ignoreAbsence);
}
