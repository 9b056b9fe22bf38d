import type { ByteString } from '../../git/byte-string.js';
import { type FileChange, isSameLeaf } from '../../git/diff/changes.js';
import { FLAGS, NO_STAT } from '../../git/dircache.js';
import type { Repository } from '../repository/repository.js';
import { leavesOf, unstagedChanges } from '../worktree/compare.js';
import { WorkTree } from '../worktree/work-tree.js';

/** Makes the index as HEAD is, at these paths or at all. No file is touched. Returns what is now unstaged. */
export function unstage(repository: Repository, paths: readonly ByteString[]): Promise<FileChange[]> {
  repository.requireNothingUnfinished();
  const pathspec = repository.pathspecOf(paths);
  return WorkTree.edit(repository, (tree) => {
    const { index } = tree;
    const leaves = leavesOf(repository, repository.treeOf(repository.head.oid));
    const committed = new Map(leaves.map((leaf) => [leaf.path, leaf]));
    for (const { path } of index.entries) {
      if (pathspec.matches(path) && !committed.has(path)) index.remove(path);
    }
    for (const leaf of leaves.filter(({ path }) => pathspec.matches(path))) {
      const entry = index.get(leaf.path);
      if (entry?.stage === 0 && !(entry.flags & FLAGS.intentToAdd) && isSameLeaf(entry, leaf)) continue;
      index.set({ ...leaf, stage: 0, flags: (entry?.flags ?? 0) & FLAGS.skipWorktree, stat: NO_STAT });
    }
    return unstagedChanges(tree, repository.pathspecOf([]));
  });
}
