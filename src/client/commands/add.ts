import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { isSameLeaf } from '../../git/diff/changes.js';
import { FLAGS, type IndexEntry, NO_STAT } from '../../git/dircache.js';
import type { Pathspec } from '../../git/pathspec.js';
import { foldersAbove, isSafePath } from '../../git/snapshot/path.js';
import { MODES } from '../../git/snapshot/tree.js';
import { showBytes } from '../../units.js';
import { Refusal } from '../context.js';
import { show, showSome } from '../files.js';
import type { Repository } from '../repository/repository.js';
import { findUntracked } from '../worktree/untracked.js';
import { type ReadOptions, WorkTree } from '../worktree/work-tree.js';

/** As the server has it, by default. */
const LFS_FROM = 5_000_000;

export interface AddOptions {
  /** With none, the whole work tree. */
  readonly paths: readonly ByteString[];
  /** Whether only tracked files are looked at. */
  readonly update?: boolean | undefined;
  /** Whether ignored files are added too. */
  readonly force?: boolean | undefined;
  readonly intentToAdd?: boolean | undefined;
  readonly renormalize?: boolean | undefined;
  readonly dryRun?: boolean | undefined;
  readonly onChange?: (verb: 'add' | 'remove', path: ByteString) => void;
}

/** As in git, a path that is ignored fails the command, but not before the others have been added. */
export async function add(repository: Repository, options: AddOptions): Promise<void> {
  const { update, force, intentToAdd, renormalize, dryRun, onChange } = options;
  const pathspec = repository.pathspecOf(options.paths);
  const refused = await WorkTree.edit(repository, async (tree) => {
    const tracked = tree.index.entries.filter(({ path }) => pathspec.matches(path));
    const { untracked, ignored } =
      update || renormalize
        ? { untracked: [], ignored: [] }
        : findUntracked(tree, { pathspec, collapses: false, ignored: force ? 'included' : 'named' });
    requireMatches(tree, pathspec, update);

    const stager = new Stager(tree, { stores: !dryRun, renormalizes: renormalize === true }, onChange);
    if (!intentToAdd) await stager.update(tracked);
    await stager.add(untracked, intentToAdd);
    const isNamed = (path: ByteString) =>
      pathspec.literals.some((named) => `${named}/`.startsWith(`${path}/`));
    return ignored.map((path) => path.replace(/\/$/, '')).filter(isNamed);
  });
  if (refused.length > 0) {
    throw new Refusal(
      `The following paths are ignored by one of your .gitignore files: ${showSome(refused)}. Use -f to add them`,
    );
  }
}

/** An empty folder counts as a match. */
function requireMatches(tree: WorkTree, pathspec: Pathspec, isForTracked = false): void {
  for (const path of pathspec.literals) {
    const outer = foldersAbove(path)
      .slice(1)
      .map((folder) => folder.slice(0, -1))
      .find((folder) => tree.index.get(folder)?.mode === MODES.submodule && tree.nestedHead(folder));
    if (outer) throw new GitpailError('bad-request', `Pathspec ${show(path)} is in submodule ${show(outer)}`);
    const now = tree.lstat(path);
    if (now && (!isForTracked || now.isDirectory())) pathspec.matches(path);
  }
  pathspec.requireAllUsed();
}

/** Brings the index up to date with files. If it `stores` nothing, it only says what it would do. */
export class Stager {
  readonly #tree: WorkTree;
  readonly #options: ReadOptions;
  readonly #onChange: AddOptions['onChange'];
  #hasHinted = false;

  constructor(tree: WorkTree, options: ReadOptions, onChange?: AddOptions['onChange']) {
    this.#tree = tree;
    this.#options = options;
    this.#onChange = onChange;
  }

  async update(entries: readonly IndexEntry[]): Promise<void> {
    const tree = this.#tree;
    for (const old of new Map(entries.map((entry) => [entry.path, entry])).values()) {
      const { path, stage, flags, mode } = old;
      const isSettled = stage === 0 && flags === 0;
      if (flags & (FLAGS.assumeValid | FLAGS.skipWorktree)) continue;
      if (isSettled && !this.#options.renormalizes && tree.looksUnchanged(old)) continue;
      await tree.repository.context.pause();
      const entry = await tree.read(path, this.#options);
      // A submodule that has not been cloned is an empty folder.
      if (!entry && mode === MODES.submodule && tree.lstat(path)?.isDirectory()) continue;
      if (!isSettled || !isSameLeaf(old, entry)) this.#report(path, entry);
      if (!this.#options.stores) continue;
      if (entry) tree.stage(entry);
      else tree.index.remove(path);
    }
  }

  /** A repository within this one has a slash at its end. */
  async add(untracked: readonly ByteString[], isOnlyIntended = false): Promise<void> {
    const tree = this.#tree;
    const { context } = tree.repository;
    const advance = context.progress('Adding files', untracked.length, 'files');
    for (const found of untracked) {
      await context.pause();
      const path = found.replace(/\/$/, '');
      if (!isSafePath(path)) throw new GitpailError('bad-request', `invalid path ${show(path)}`);
      const entry = isOnlyIntended ? this.#intended(path) : await tree.read(path, this.#options);
      if (found !== path && !entry)
        throw new GitpailError('bad-request', `${show(found)} does not have a commit checked out`);
      if (found !== path) context.tell(`warning: adding embedded git repository: ${show(path)}`);
      if (entry) this.#report(path, entry);
      if (entry && this.#options.stores) tree.stage(entry);
      advance(1);
    }
  }

  #intended(path: ByteString): IndexEntry | undefined {
    const now = this.#tree.lstat(path);
    const mode = now && this.#tree.modeOf(now, undefined);
    const oid = this.#tree.repository.objects.write('blob', Buffer.alloc(0));
    return mode ? { path, mode, oid, stage: 0, flags: FLAGS.intentToAdd, stat: NO_STAT } : undefined;
  }

  #report(path: ByteString, entry: IndexEntry | undefined): void {
    const tree = this.#tree;
    this.#onChange?.(entry ? 'add' : 'remove', path);
    const size = (entry && !this.#hasHinted && tree.lstat(path)?.size) || 0;
    if (size < LFS_FROM || tree.filters.usesLfs(path)) return;
    this.#hasHinted = true;
    const suffix = /[^/](\.\w+)$/.exec(path)?.[1];
    tree.repository.context.tell(
      `hint: ${show(path)} has ${showBytes(size)}. To keep it in LFS, run gitpail lfs track ${suffix ? `'*${suffix}'` : 'PATTERN'} and add it again`,
    );
  }
}
