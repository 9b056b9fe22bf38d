// The index of a work tree, while a command reads or changes it.
import { closeSync, fstatSync, openSync, readFileSync, type Stats } from 'node:fs';
import { resolve } from 'node:path';
import { GitpailError, hasCode } from '../../errors.js';
import { type ByteString, fromText } from '../../git/byte-string.js';
import { byPath } from '../../git/diff/changes.js';
import {
  type Dircache,
  decodeDircache,
  encodeDircache,
  FLAGS,
  type IndexEntry,
  rootOfCachedTrees,
} from '../../git/dircache.js';
import type { ObjectFormat, Oid } from '../../git/object-id.js';
import { buildTrees, encodeCachedTrees } from '../../git/snapshot/build.js';
import { foldersAbove } from '../../git/snapshot/path.js';
import { Refusal } from '../context.js';
import { ifPresent, osPath, show, showSome } from '../files.js';
import type { Repository } from '../repository/repository.js';

export function indexPathOf({ context, folder }: Repository): ByteString {
  return resolve(fromText(process.cwd()), context.variable('GIT_INDEX_FILE') ?? `${folder.own}/index`);
}

export class Index {
  /** When the file was written. What was changed at that time or later cannot be judged by its stat data. */
  readonly writtenMs: number;
  readonly #file: Stats | undefined;
  readonly #format: ObjectFormat;
  readonly #version: number;
  #sorted: readonly IndexEntry[];
  #trees: Buffer | undefined;
  /** Not yet in `#sorted`. Undefined removes a path. */
  readonly #changes = new Map<ByteString, IndexEntry | undefined>();
  readonly #fresh = new Set<IndexEntry>();
  #isChanged = false;

  private constructor(format: ObjectFormat, { version, entries, trees }: Dircache, file?: Stats) {
    this.writtenMs = file?.mtimeMs ?? 0;
    this.#file = file;
    this.#format = format;
    this.#version = version;
    this.#sorted = entries;
    this.#trees = trees;
  }

  static read(repository: Repository): Index {
    const { format, settings } = repository;
    const path = indexPathOf(repository);
    const fd = ifPresent(() => openSync(osPath(path), 'r'));
    if (fd === undefined) {
      const version =
        Number(repository.context.variable('GIT_INDEX_VERSION')) || settings.integer('index.version') || 2;
      return new Index(format, { version, entries: [], trees: undefined });
    }
    try {
      return new Index(format, decodeDircache(readFileSync(fd), format), fstatSync(fd));
    } catch (error) {
      if (!hasCode(error, 'damaged')) throw error;
      throw new GitpailError(
        'damaged',
        `${error.message}; remove ${show(path)} and run gitpail reset to make a new one`,
      );
    } finally {
      closeSync(fd);
    }
  }

  /** Whether this is still the file that was read. */
  isOf(file: Stats | undefined): boolean {
    return (['ino', 'size', 'mtimeMs', 'ctimeMs'] as const).every(
      (field) => file?.[field] === this.#file?.[field],
    );
  }

  /** In order. */
  get entries(): readonly IndexEntry[] {
    if (this.#changes.size > 0) {
      const kept = this.#sorted.filter(({ path }) => !this.#changes.has(path));
      this.#sorted = kept.concat([...this.#changes.values()].flatMap((entry) => entry ?? [])).sort(byPath);
      this.#changes.clear();
    }
    return this.#sorted;
  }

  /** What a commit would have. */
  get staged(): IndexEntry[] {
    return this.entries.filter(({ stage, flags }) => stage === 0 && !(flags & FLAGS.intentToAdd));
  }

  get isChanged(): boolean {
    return this.#isChanged;
  }

  /** The tree that a commit would have, if that is known without building it. */
  get cachedTree(): Oid | undefined {
    return this.#trees && rootOfCachedTrees(this.#trees, this.#format);
  }

  /** For a path in conflict, the first of its stages. */
  get(path: ByteString): IndexEntry | undefined {
    if (this.#changes.has(path)) return this.#changes.get(path);
    const entry = this.#sorted[this.placeOf(path)];
    return entry?.path === path ? entry : undefined;
  }

  /** Of the entries that were there when `entries` was last asked for, those that still are. */
  below(path: ByteString): IndexEntry[] {
    // '0' is the character after the slash.
    return this.#sorted
      .slice(this.placeOf(`${path}/`), this.placeOf(`${path}0`))
      .filter((entry) => this.get(entry.path));
  }

  /** Whether this command has made sure of its stat data. */
  isFresh(entry: IndexEntry): boolean {
    return this.#fresh.has(entry);
  }

  /** It takes the place of any conflict at its path, and of whatever cannot be there beside it. */
  set(entry: IndexEntry, { isFresh = true } = {}): void {
    const old = this.get(entry.path);
    if (old?.oid !== entry.oid || old.mode !== entry.mode || old.flags !== entry.flags || old.stage !== 0)
      this.#trees = undefined;
    if (!old) {
      for (const folder of foldersAbove(entry.path)) this.remove(folder.slice(0, -1));
      for (const { path } of this.below(entry.path)) this.remove(path);
    }
    this.#changes.set(entry.path, entry);
    if (isFresh) this.#fresh.add(entry);
    this.#isChanged = true;
  }

  /** Makes the next reader look at the file. */
  distrust(entry: IndexEntry): void {
    this.set({ ...entry, stat: { ...entry.stat, size: 0 } });
  }

  remove(path: ByteString): void {
    if (!this.get(path)) return;
    this.#changes.set(path, undefined);
    this.#trees = undefined;
    this.#isChanged = true;
  }

  requireNoConflict(): void {
    const paths = [...new Set(this.entries.flatMap(({ path, stage }) => (stage > 0 ? path : [])))];
    if (paths.length > 0) throw new Refusal(`you have unmerged files: ${showSome(paths)}`);
  }

  /** Returns the root's id. `store` has to store each tree: git takes the index's word that they are there. */
  buildTrees(store: (tree: Buffer) => Oid): Oid {
    const { staged } = this;
    const root = buildTrees(staged, store);
    if (staged.length === this.entries.length) {
      this.#trees = encodeCachedTrees(root);
      this.#isChanged = true;
    }
    return root.oid;
  }

  encode(): Buffer {
    return encodeDircache(
      { version: this.#version, entries: this.entries, trees: this.#trees },
      this.#format,
    );
  }

  /** Of the first of `entries` that does not come before the path. */
  placeOf(path: ByteString): number {
    let low = 0;
    for (let high = this.#sorted.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if ((this.#sorted[middle]?.path ?? '') < path) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
