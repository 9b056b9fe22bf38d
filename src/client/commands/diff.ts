import { readlinkSync } from 'node:fs';
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import type { Blobs } from '../../git/diff/blobs.js';
import { diffLeaves, type FileChange, isSameLeaf } from '../../git/diff/changes.js';

import { bufferOf } from '../../git/io/content.js';
import type { Oid } from '../../git/object-id.js';
import type { Pathspec } from '../../git/pathspec.js';

import type { Leaf } from '../../git/snapshot/build.js';
import { MODES } from '../../git/snapshot/tree.js';
import { osPath, readBytes, show } from '../files.js';
import type { Repository } from '../repository/repository.js';
import { parseRange, requireRevision } from '../repository/revision.js';
import {
  conflictsIn,
  leavesOf,
  stagedChanges,
  storedBlobs,
  treeChanges,
  unstagedChanges,
  withRenames,
} from '../worktree/compare.js';
import { withContent } from '../worktree/content.js';
import { WorkTree } from '../worktree/work-tree.js';

export interface DiffOptions {
  /** One is compared with the work tree or the index. Two, or a range, are compared with each other. */
  readonly revisions?: readonly ByteString[] | undefined;
  readonly cached?: boolean | undefined;
  readonly paths?: readonly ByteString[] | undefined;
  readonly renames?: boolean | undefined;
}

export interface Diff {
  readonly changes: readonly FileChange[];
  readonly blobs: Blobs;
}

export async function diff(repository: Repository, options: DiffOptions): Promise<Diff> {
  const { cached, renames = true } = options;
  const pathspec = repository.pathspecOf(options.paths);
  const [from, to, ...extra] = (options.revisions ?? []).flatMap((text) => treesOf(repository, text));
  if (extra.length > 0 || (cached && to))
    throw new GitpailError('bad-request', 'there are too many revisions to compare');
  if (to) return diffOfTrees(repository, options)(from, to);

  const tree = new WorkTree(repository);
  for (const path of conflictsIn(tree, pathspec).keys())
    repository.context.tell(`* Unmerged path ${show(path)}`);
  const blobs = new WorkBlobs(tree);
  const changes = cached
    ? stagedChanges(tree, from ?? repository.treeOf(repository.head.oid), pathspec)
    : await blobs.settle(await unstagedChanges(tree, pathspec));
  await tree.keepRefreshed();
  const all = from && !cached ? since(tree, from, changes, pathspec) : changes;
  return { changes: renames ? withRenames(repository, all, blobs) : all, blobs };
}

/** The work tree's attributes say which files are binary. */
export function diffOfTrees(
  repository: Repository,
  { paths, renames = true }: Pick<DiffOptions, 'paths' | 'renames'> = {},
): (from: Oid | undefined, to: Oid | undefined) => Diff {
  const blobs = storedBlobs(
    repository,
    repository.folder.workTree ? new WorkTree(repository).filters : undefined,
  );
  const pathspec = repository.pathspecOf(paths);
  return (from, to) => {
    const changes = treeChanges(repository, from, to, pathspec);
    return { changes: renames ? withRenames(repository, changes, blobs) : changes, blobs };
  };
}

function treesOf(repository: Repository, text: ByteString): Oid[] {
  const range = parseRange(repository, text);
  if (!range) return [requireRevision(repository, text, 'tree')];
  const from = range.isSymmetric ? repository.history.mergeBase(range.from, range.to) : range.from;
  if (!from) throw new GitpailError('no-revision', `${show(text)}: no merge base`);
  return [from, range.to].map((commit) => repository.history.commit(commit).tree);
}

/** From a tree to the work tree, given how that differs from the index. */
function since(
  { repository, index }: WorkTree,
  from: Oid,
  unstaged: FileChange[],
  pathspec: Pathspec,
): FileChange[] {
  const files = new Map<ByteString, Leaf>(index.staged.map((entry) => [entry.path, entry]));
  for (const { path, after } of unstaged) {
    if (after) files.set(path, after);
    else files.delete(path);
  }
  return diffLeaves(leavesOf(repository, from), files.values()).filter(
    ({ path }) => pathspec.matches(path) && !index.get(path)?.stage,
  );
}

/** The stored blobs, and the files of the work tree as they would be stored. */
class WorkBlobs implements Blobs {
  readonly maxSize: number;
  readonly #tree: WorkTree;
  readonly #stored: Blobs;
  /** A link's target or an LFS pointer is kept. Any other file is read when it is wanted. */
  readonly #unstored = new Map<Leaf, Buffer | undefined>();

  constructor(tree: WorkTree) {
    this.#tree = tree;
    this.#stored = storedBlobs(tree.repository, tree.filters);
    this.maxSize = this.#stored.maxSize;
  }

  /** Gives each file its id, and leaves out those that turn out to be the same. */
  async settle(changes: readonly FileChange[]): Promise<FileChange[]> {
    const settled: FileChange[] = [];
    for (const change of changes) {
      await this.#tree.repository.context.pause();
      const after =
        change.after && change.after.mode !== MODES.submodule
          ? await this.#identify(change.after)
          : change.after;
      if (!isSameLeaf(change.before, after)) settled.push({ ...change, after });
    }
    return settled;
  }

  sizeOf(file: Leaf): number {
    if (!this.#unstored.has(file)) return this.#stored.sizeOf(file);
    return this.#unstored.get(file)?.length ?? this.#tree.lstat(file.path)?.size ?? 0;
  }

  read(file: Leaf): Buffer {
    if (!this.#unstored.has(file)) return this.#stored.read(file);
    const { filters, index } = this.#tree;
    const raw = () => readBytes(this.#tree.pathOf(file.path)) ?? Buffer.alloc(0);
    return this.#unstored.get(file) ?? bufferOf(filters.toRepository(file.path, raw(), index.get(file.path)));
  }

  isText(path: ByteString): boolean | undefined {
    return this.#stored.isText?.(path);
  }

  async #identify({ path, mode }: Leaf): Promise<Leaf | undefined> {
    const tree = this.#tree;
    const kept = tree.lstat(path)?.isSymbolicLink()
      ? readlinkSync(osPath(tree.pathOf(path)), 'buffer')
      : tree.filters.usesLfs(path)
        ? await withContent(tree.pathOf(path), async (content) => bufferOf(await tree.clean(path, content)))
        : undefined;
    const leaf = kept
      ? { path, mode, oid: tree.repository.objects.idOf('blob', kept) }
      : await tree.read(path);
    if (leaf) this.#unstored.set(leaf, kept);
    return leaf;
  }
}
