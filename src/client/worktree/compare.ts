// The differences between a commit, the index and the work tree.
import type { ByteString } from '../../git/byte-string.js';
import type { Blobs } from '../../git/diff/blobs.js';
import { diffLeaves, diffTrees, type FileChange } from '../../git/diff/changes.js';
import { findRenames } from '../../git/diff/renames.js';
import { FLAGS } from '../../git/dircache.js';
import type { Oid } from '../../git/object-id.js';
import type { Pathspec } from '../../git/pathspec.js';
import type { Leaf } from '../../git/snapshot/build.js';
import type { Repository } from '../repository/repository.js';
import type { Filters } from './filters.js';
import { Survey } from './survey.js';
import type { WorkTree } from './work-tree.js';

const MAX_DIFFED = 128 * 1024 * 1024;

export function storedBlobs({ objects }: Repository, filters?: Filters): Blobs {
  return {
    maxSize: MAX_DIFFED,
    sizeOf: ({ oid }) => objects.sizeOf(oid),
    read: ({ oid }) => objects.read(oid),
    isText(path) {
      const state = filters?.attributesOf(path).get('diff');
      return typeof state === 'boolean' ? state : undefined;
    },
  };
}

/** Unless the settings say otherwise. */
export function withRenames(
  repository: Repository,
  changes: FileChange[],
  blobs = storedBlobs(repository),
): FileChange[] {
  const setting = repository.settings.get('diff.renames');
  return setting?.startsWith('cop') || repository.settings.isOn('diff.renames', true)
    ? findRenames(blobs, changes)
    : changes;
}

export function leavesOf({ objects }: Repository, tree: Oid | undefined): Leaf[] {
  return [...diffTrees(objects, undefined, tree)].flatMap(({ after }) => after ?? []);
}

export function treeChanges(
  { objects }: Repository,
  from: Oid | undefined,
  to: Oid | undefined,
  pathspec?: Pathspec,
): FileChange[] {
  return [...diffTrees(objects, from, to, (folder) => pathspec?.mayMatchIn(folder) ?? true)].filter(
    ({ path }) => pathspec?.matches(path) ?? true,
  );
}

/** From a tree to the index. Paths in conflict are left out. */
export function stagedChanges(
  { repository, index }: WorkTree,
  tree: Oid | undefined,
  pathspec: Pathspec,
): FileChange[] {
  if (tree && index.cachedTree === tree) return [];
  return diffLeaves(leavesOf(repository, tree), index.staged).filter(
    ({ path }) => !index.get(path)?.stage && pathspec.matches(path),
  );
}

/** From the index to the work tree. A file's new id may be UNHASHED. Paths in conflict are left out. */
export async function unstagedChanges(
  tree: WorkTree,
  pathspec: Pathspec,
  survey = new Survey(tree, pathspec),
): Promise<FileChange[]> {
  const changes: FileChange[] = [];
  for (const entry of survey.suspects()) {
    await tree.repository.context.pause();
    const after = await tree.examine(entry);
    const before = after && entry.flags & FLAGS.intentToAdd ? undefined : entry;
    if (after !== entry) changes.push({ path: entry.path, before, after });
  }
  return changes;
}

/** For each path in conflict, which stages the index has: 1 for the base, 2 for ours and 4 for theirs, added up. */
export function conflictsIn({ index }: WorkTree, pathspec: Pathspec): Map<ByteString, number> {
  const conflicts = new Map<ByteString, number>();
  for (const { path, stage } of index.entries) {
    if (stage > 0 && pathspec.matches(path))
      conflicts.set(path, (conflicts.get(path) ?? 0) | (1 << (stage - 1)));
  }
  return conflicts;
}
