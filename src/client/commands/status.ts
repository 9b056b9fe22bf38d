import type { ByteString } from '../../git/byte-string.js';
import { byPath, type FileChange, letterOf } from '../../git/diff/changes.js';
import type { Head, Repository } from '../repository/repository.js';
import { conflictsIn, stagedChanges, unstagedChanges, withRenames } from '../worktree/compare.js';
import { Survey } from '../worktree/survey.js';
import { type Found, findUntracked } from '../worktree/untracked.js';
import { WorkTree } from '../worktree/work-tree.js';

export const UNTRACKED_MODES = ['no', 'normal', 'all'] as const;

/** By the stages that a path has, as `conflictsIn` adds them up. */
const CONFLICTS = ['', 'DD', 'AU', 'UD', 'UA', 'DU', 'AA', 'UU'];

export interface StatusOptions {
  readonly paths?: readonly ByteString[] | undefined;
  readonly untracked?: (typeof UNTRACKED_MODES)[number] | undefined;
  readonly ignored?: boolean | undefined;
  readonly renames?: boolean | undefined;
}

export interface Status extends Found {
  readonly head: Head;
  readonly staged: readonly FileChange[];
  readonly unstaged: readonly FileChange[];
  /** With git's two letters for each. */
  readonly conflicts: ReadonlyMap<ByteString, string>;
  readonly listsUntracked: boolean;
}

export async function status(repository: Repository, options: StatusOptions = {}): Promise<Status> {
  const { head, settings } = repository;
  const {
    untracked = settings.get('status.showUntrackedFiles'),
    renames = settings.isOn('status.renames', true),
  } = options;
  const pathspec = repository.pathspecOf(options.paths);
  const tree = new WorkTree(repository);
  const survey = new Survey(tree, pathspec);
  const staged = stagedChanges(tree, repository.treeOf(head.oid), pathspec);
  const listsUntracked = untracked !== 'no';
  const found = listsUntracked
    ? findUntracked(tree, {
        pathspec,
        collapses: untracked !== 'all',
        ignored: options.ignored ? 'listed' : 'left-out',
      })
    : { untracked: [], ignored: [] };
  const unstaged = await unstagedChanges(tree, pathspec, survey);
  await tree.keepRefreshed();
  return {
    head,
    staged: renames ? withRenames(repository, staged) : staged,
    unstaged,
    conflicts: new Map(
      Array.from(conflictsIn(tree, pathspec), ([path, stages]) => [path, CONFLICTS[stages] ?? '']),
    ),
    listsUntracked,
    ...found,
  };
}

/** A line of `git status --short`. */
export interface StatusEntry {
  /** Two letters: how the index differs from HEAD, and the work tree from the index. */
  readonly code: string;
  readonly path: ByteString;
  readonly renamedFrom?: ByteString | undefined;
}

export function entriesOf({ staged, unstaged, conflicts, untracked, ignored }: Status): StatusEntry[] {
  const tracked = new Map<ByteString, StatusEntry>(
    Array.from(conflicts, ([path, code]) => [path, { code, path }]),
  );
  for (const change of staged) {
    const { path, before, similarity } = change;
    tracked.set(path, {
      code: `${letterOf(change)} `,
      path,
      ...(similarity && { renamedFrom: before?.path }),
    });
  }
  for (const change of unstaged) {
    const { path } = change;
    tracked.set(path, {
      ...tracked.get(path),
      code: (tracked.get(path)?.code[0] ?? ' ') + letterOf(change),
      path,
    });
  }
  return [
    ...[...tracked.values()].sort(byPath),
    ...untracked.map((path) => ({ code: '??', path })),
    ...ignored.map((path) => ({ code: '!!', path })),
  ];
}
