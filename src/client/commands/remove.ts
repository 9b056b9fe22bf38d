import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { FLAGS, type IndexEntry } from '../../git/dircache.js';
import type { Pathspec } from '../../git/pathspec.js';
import { Refusal } from '../context.js';
import { show, showSome } from '../files.js';
import type { Repository } from '../repository/repository.js';
import { removeFiles } from '../worktree/checkout.js';
import { stagedChanges } from '../worktree/compare.js';
import { WorkTree } from '../worktree/work-tree.js';

export interface RemoveOptions {
  readonly paths: readonly ByteString[];
  /** Whether the files stay in the work tree. */
  readonly cached?: boolean | undefined;
  readonly recursive?: boolean | undefined;
  readonly force?: boolean | undefined;
  readonly dryRun?: boolean | undefined;
  readonly ignoreUnmatch?: boolean | undefined;
}

/** Returns the paths that were removed. */
export async function remove(repository: Repository, options: RemoveOptions): Promise<ByteString[]> {
  const { cached = false, recursive, force, dryRun, ignoreUnmatch } = options;
  if (options.paths.length === 0)
    throw new GitpailError('bad-request', 'No pathspec was given. Which files should I remove?');
  const pathspec = repository.pathspecOf(options.paths);
  return WorkTree.edit(repository, async (tree) => {
    const entries = tree.index.entries.filter(({ path }) => pathspec.matches(path));
    if (!ignoreUnmatch) pathspec.requireAllUsed();
    const folder = !recursive && pathspec.namedFolder(entries.map(({ path }) => path));
    if (folder) throw new GitpailError('bad-request', `not removing ${show(folder)} recursively without -r`);
    if (!force) await requireNoLoss(tree, entries, pathspec, cached);

    const paths = [...new Set(entries.map(({ path }) => path))];
    if (dryRun) return paths;
    if (cached) for (const path of paths) tree.index.remove(path);
    else removeFiles(tree, paths);
    return paths;
  });
}

/** Each content has to be left somewhere: in HEAD, or in a file that stays. */
async function requireNoLoss(
  tree: WorkTree,
  entries: IndexEntry[],
  pathspec: Pathspec,
  keepsFiles: boolean,
): Promise<void> {
  const { repository } = tree;
  const staged = new Set(
    stagedChanges(tree, repository.treeOf(repository.head.oid), pathspec).map(({ path }) => path),
  );
  const problems = new Map<string, ByteString[]>();
  for (const entry of entries.filter(({ stage }) => stage === 0)) {
    const now = await tree.examine(entry);
    if (!now || (keepsFiles && entry.flags & FLAGS.intentToAdd)) continue;
    const [isStaged, isModified] = [staged.has(entry.path), now !== entry];
    const problem =
      isStaged && isModified
        ? 'staged content different from both the file and the HEAD'
        : !keepsFiles && (isStaged ? 'changes staged in the index' : isModified && 'local modifications');
    if (problem && !problems.get(problem)?.push(entry.path)) problems.set(problem, [entry.path]);
  }
  for (const [problem, paths] of problems) {
    throw new Refusal(
      `${showSome(paths)} ${paths.length > 1 ? 'have' : 'has'} ${problem}. Use -f to force removal`,
    );
  }
}
