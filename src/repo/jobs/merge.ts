import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { mergeBases } from '../../git/graph/walk.js';
import type { Oid } from '../../git/object-id.js';
import type { SnapshotEdit, Written } from '../../git/snapshot/edit.js';
import { mergeSnapshots } from '../../git/snapshot/merge.js';
import { Snapshot } from '../../git/snapshot/snapshot.js';
import { type CommitInput, NewObjects } from './new-objects.js';
import { treeOf } from './snapshots.js';
import { Tracker } from './tracker.js';
import type { Workspace } from './workspace.js';

export interface MergeInput {
  readonly ours: Oid;
  readonly theirs: Oid;
  /** Left out to learn only of the conflicts. */
  readonly commit?: Omit<CommitInput, 'parents'>;
}

export interface MergeResult {
  /** What `ours` should become. It stays as it is if there are conflicts, or if it has `theirs` already. */
  readonly oid: Oid;
  readonly conflicts: readonly ByteString[];
}

export function mergeCommits(workspace: Workspace, { ours, theirs, commit }: MergeInput): MergeResult {
  const { table } = workspace;
  const [ourTree, theirTree] = [treeOf(workspace, ours), treeOf(workspace, theirs)];
  const bases = mergeBases(table, table.find(ours), table.find(theirs)).map((row) => table.oid(row));
  if (bases.includes(theirs)) return { oid: ours, conflicts: [] };

  const objects = new NewObjects(workspace);
  const snapshot = new Snapshot(objects, ourTree);
  const merges = bases.map((base) =>
    mergeSnapshots(snapshot, treeOf(workspace, base), theirTree, (content) => objects.addBlob(content)),
  );
  const conflicts = [...new Set(merges.flatMap((merge) => merge.conflicts))].sort();
  if (conflicts.length > 0 || !commit) return { oid: ours, conflicts };

  // Where git would merge several bases into one, this asks that they all lead to the same files.
  const [written, ...others] = merges.map(({ edit }) =>
    finish(snapshot, new Snapshot(objects, theirTree), edit, objects),
  );
  if (!written || others.some(({ root }) => root !== written.root)) {
    const problem = written ? 'have been merged crosswise' : 'have no history in common';
    throw new GitpailError('conflict', `the two sides ${problem}: merge them with git`);
  }
  return { oid: objects.writeCommit(written, { ...commit, parents: [ours, theirs] }), conflicts };
}

/** Each side's files may have come under the other's .gitattributes. */
function finish(ours: Snapshot, theirs: Snapshot, edit: SnapshotEdit, objects: NewObjects): Written {
  const brought = [...edit.changed].flatMap((path) =>
    [theirs.find(path) ?? [], [...theirs.walk(path)]].flat(),
  );
  const tracker = new Tracker(ours, edit, objects);
  tracker.preserve(theirs, brought);
  tracker.finish([...edit.changed], []);
  return edit.write();
}
