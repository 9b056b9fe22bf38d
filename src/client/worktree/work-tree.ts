// The files of a work tree, and how they compare with its index.
import { constants, lstatSync, readlinkSync, type Stats } from 'node:fs';
import { GitpailError, hasCode } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { isSameLeaf } from '../../git/diff/changes.js';
import { FLAGS, type IndexEntry } from '../../git/dircache.js';
import type { Content } from '../../git/io/content.js';
import { beginObjectHash, type Oid } from '../../git/object-id.js';
import type { Leaf } from '../../git/snapshot/build.js';
import { kindOf, MODES } from '../../git/snapshot/tree.js';
import { lstatOf, osPath, readBytes, show } from '../files.js';
import { LfsStore } from '../lfs/store.js';
import { gitFolderAt } from '../repository/folder.js';
import { Lock } from '../repository/lock.js';
import { Refs } from '../repository/refs.js';
import type { Repository } from '../repository/repository.js';
import { paced, withContent } from './content.js';
import { Filters } from './filters.js';
import { Index, indexPathOf } from './staging.js';
import { type FileStat, hasSameStat, isSettled, modifiedMs, statDataOf } from './stat.js';

/** For a file that is known to differ without being read. */
export const UNHASHED: Oid = '';

export interface ReadOptions {
  /** Whether its blob, and any LFS object, is written to the repository. */
  readonly stores?: boolean;
  /** Whether line ends are converted whatever the index has. */
  readonly renormalizes?: boolean;
}

export class WorkTree {
  readonly repository: Repository;
  readonly root: ByteString;
  readonly index: Index;
  readonly lfs: LfsStore;
  readonly #openedMs = Date.now();
  readonly #trusts: { readonly ctime: boolean; readonly modes: boolean; readonly links: boolean };
  readonly #emptyBlob: Oid;
  readonly #isFolder = new Map<ByteString, boolean>([['', true]]);
  #filters: Filters | undefined;

  constructor(repository: Repository) {
    const { folder, settings, objects } = repository;
    if (!folder.workTree) throw new GitpailError('bad-request', 'this operation must be run in a work tree');
    this.repository = repository;
    this.root = folder.workTree;
    this.index = Index.read(repository);
    this.lfs = new LfsStore(repository);
    const trusts = (key: string) => settings.isOn(`core.${key}`, true);
    this.#trusts = { ctime: trusts('trustctime'), modes: trusts('filemode'), links: trusts('symlinks') };
    this.#emptyBlob = objects.idOf('blob', Buffer.alloc(0));
  }

  /** Holds the index's lock throughout, and writes it if `work` succeeds and has changed it. */
  static async edit<T>(repository: Repository, work: (tree: WorkTree) => T | Promise<T>): Promise<T> {
    const lock = new Lock(indexPathOf(repository));
    try {
      const tree = new WorkTree(repository);
      const result = await work(tree);
      if (tree.index.isChanged) lock.commit(await tree.#encodeIndex());
      return result;
    } finally {
      lock.release();
    }
  }

  /** Saves a reader's fresh stat data for the next one, unless someone else is using the index. */
  async keepRefreshed(): Promise<void> {
    if (!this.index.isChanged || this.repository.context.env.GIT_OPTIONAL_LOCKS === '0') return;
    const [path, content] = [indexPathOf(this.repository), await this.#encodeIndex()];
    try {
      Lock.during(path, (lock) => {
        if (this.index.isOf(lstatOf(path))) lock.commit(content);
      });
    } catch (error) {
      if (!hasCode(error, 'conflict', 'EACCES', 'EPERM', 'EROFS', 'ENOSPC', 'EDQUOT')) throw error;
    }
  }

  /** By the .gitattributes files of the work tree, or failing that of the index. */
  get filters(): Filters {
    this.#filters ??= new Filters(
      this.repository,
      (path) => this.readRules(path) ?? this.readBlob(this.index.get(path)),
    );
    return this.#filters;
  }

  pathOf(path: ByteString): ByteString {
    return `${this.root}/${path}`;
  }

  /** What lies beyond a symbolic link is not in the work tree. */
  lstat(path: ByteString): Stats | undefined {
    return this.isInFolder(path) ? lstatOf(this.pathOf(path)) : undefined;
  }

  isInFolder(path: ByteString): boolean {
    const folder = path.slice(0, Math.max(0, path.lastIndexOf('/')));
    const known = this.#isFolder.get(folder);
    if (known !== undefined) return known;
    const isFolder = this.lstat(folder)?.isDirectory() ?? false;
    this.#isFolder.set(folder, isFolder);
    return isFolder;
  }

  /** After folders have been made or removed. */
  forgetFolders(): void {
    this.#isFolder.clear();
    this.#isFolder.set('', true);
  }

  /** A .gitignore or .gitattributes, which must be no link. */
  readRules(path: ByteString): Buffer | undefined {
    return this.lstat(path)?.isFile() ? readBytes(this.pathOf(path)) : undefined;
  }

  readBlob(leaf: Leaf | undefined): Buffer | undefined {
    return leaf && kindOf(leaf.mode) === 'file' ? this.repository.objects.read(leaf.oid) : undefined;
  }

  /** Undefined if the folder is no repository. */
  nestedHead(path: ByteString): { readonly oid: Oid | undefined } | undefined {
    const folder = lstatOf(this.pathOf(`${path}/.git`)) && gitFolderAt(this.pathOf(path));
    return folder && { oid: new Refs(folder).get('HEAD') };
  }

  /** True without reading the file, or false if that would be needed. */
  looksUnchanged(entry: IndexEntry, now: FileStat | undefined = this.lstat(entry.path)): boolean {
    const { stat, oid, mode } = entry;
    return (
      now !== undefined &&
      hasSameStat(stat, now, this.#trusts.ctime) &&
      modifiedMs(stat) < this.index.writtenMs &&
      (stat.size > 0 || oid === this.#emptyBlob) &&
      mode !== MODES.submodule &&
      this.modeOf(now, entry) === mode
    );
  }

  /** Gives the entry itself if the file is as that says, and otherwise what the file is now, if it is there. */
  async examine(entry: IndexEntry): Promise<Leaf | undefined> {
    const { path, stat } = entry;
    const now = this.lstat(path);
    const mode = now && this.modeOf(now, entry);
    if (!now || !mode) return undefined;
    if (mode === MODES.submodule) {
      const oid = this.nestedHead(path)?.oid;
      if (entry.mode === mode && (oid ?? entry.oid) === entry.oid) return entry;
      return oid ? { path, mode, oid } : undefined;
    }
    const hasOtherSize = stat.size > 0 && stat.size !== now.size >>> 0;
    if (mode !== entry.mode || hasOtherSize || entry.flags & FLAGS.intentToAdd)
      return { path, mode, oid: UNHASHED };
    if (this.looksUnchanged(entry, now)) return entry;
    const read = await this.read(path);
    if (!read || !isSameLeaf(read, entry)) return read;
    this.stage({ ...read, flags: entry.flags });
    return entry;
  }

  /** The entry that a path would get. Undefined if there is nothing there that git could hold. */
  async read(path: ByteString, options: ReadOptions = {}): Promise<IndexEntry | undefined> {
    const now = this.lstat(path);
    const mode = now && this.modeOf(now, this.index.get(path));
    if (!now || !mode) return undefined;
    const full = this.pathOf(path);
    // It is taken first, so that a change during the reading shows later.
    const stat = statDataOf(lstatSync(osPath(full), { bigint: true }));
    const oid =
      mode === MODES.submodule
        ? this.nestedHead(path)?.oid
        : now.isSymbolicLink()
          ? await this.blobOf(path, readlinkSync(osPath(full), 'buffer'), options)
          : await withContent(full, async (content) =>
              this.blobOf(
                path,
                mode === MODES.link ? content : await this.clean(path, content, options),
                options,
              ),
            );
    return oid ? { path, mode, oid, stage: 0, flags: 0, stat } : undefined;
  }

  /** A file's content as a blob would have it. */
  async clean(
    path: ByteString,
    content: Content,
    { stores = false, renormalizes }: ReadOptions = {},
  ): Promise<Content> {
    if (this.filters.usesLfs(path)) return this.lfs.pointerTo(path, content, { stores });
    return this.filters.toRepository(path, content, renormalizes ? undefined : this.index.get(path), {
      warns: stores && !renormalizes,
    });
  }

  /** For an entry that `read` gave. */
  stage(entry: IndexEntry): void {
    this.index.set(entry, { isFresh: isSettled(entry.stat, this.#openedMs) });
  }

  async blobOf(path: ByteString, content: Content, { stores }: ReadOptions): Promise<Oid> {
    const { objects, context, format } = this.repository;
    if (Buffer.isBuffer(content))
      return stores ? objects.write('blob', content) : objects.idOf('blob', content);
    const chunks = paced(context, content, `Reading ${show(path)}`);
    if (stores) return objects.writeStream(content.length, chunks);
    const hash = beginObjectHash(format, 'blob', content.length);
    for await (const chunk of chunks) hash.update(chunk);
    return hash.digest('hex');
  }

  /** What the file system cannot hold is taken from the index. */
  modeOf(now: FileStat, known: Leaf | undefined): number | undefined {
    const kind = now.mode & constants.S_IFMT;
    if (kind !== constants.S_IFREG)
      return { [constants.S_IFLNK]: MODES.link, [constants.S_IFDIR]: MODES.submodule }[kind];
    if (!this.#trusts.links && known?.mode === MODES.link) return MODES.link;
    const isExecutable = this.#trusts.modes ? now.mode & 0o100 : known?.mode === MODES.executable;
    return isExecutable ? MODES.executable : MODES.file;
  }

  /**
   * Under the new file's later time, an entry that was too recent to trust would be trusted. So one that has changed
   * gets the size 0, which makes a reader look at the file. Git may compare whole seconds.
   */
  async #encodeIndex(): Promise<Buffer> {
    const { index } = this;
    const second = Math.floor(index.writtenMs / 1000);
    const doubtful = index.entries.filter(
      (entry) =>
        entry.stat.mtime >= second && entry.stat.size > 0 && entry.stage === 0 && !index.isFresh(entry),
    );
    for (const entry of doubtful) {
      if ((await this.examine(entry)) !== entry) index.distrust(entry);
    }
    return index.encode();
  }
}
