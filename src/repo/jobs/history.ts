// Jobs that go through a commit's ancestors.
import { type ByteString, toText } from '../../git/byte-string.js';
import { differingEntries } from '../../git/diff/changes.js';
import { NO_ROW, type Row } from '../../git/graph/row.js';
import { ancestorsOf, linksOf, parentsOf } from '../../git/graph/walk.js';
import type { Oid } from '../../git/object-id.js';
import { parseCommit } from '../../git/objects/commit.js';
import { type PathEntry, Snapshot } from '../../git/snapshot/snapshot.js';
import { objectsOf, snapshotOf, treeOf } from './snapshots.js';
import type { ReaderInput } from './visibility.js';
import type { Workspace } from './workspace.js';

export interface CommitSummary {
  readonly oid: Oid;
  readonly author: string;
  /** The committer's, in seconds. */
  readonly time: number;
  readonly message: string;
}

/** The one commit that the refs reach whose id is this, or begins so. */
export function findCommit(
  workspace: Workspace,
  { tips, prefix }: ReaderInput & { prefix: string },
): Oid | undefined {
  const { table } = workspace;
  const exact = prefix.length === 2 * table.idLength ? table.find(prefix) : undefined;
  if (exact === NO_ROW) return undefined;
  const found: Oid[] = [];
  for (const row of ancestorsOf(table, workspace.rowsOfRefs(tips))) {
    if (table.type(row) !== 'commit') continue;
    if (row === exact) return prefix;
    if (exact === undefined && table.oid(row).startsWith(prefix)) found.push(table.oid(row));
  }
  return found.length === 1 ? found[0] : undefined;
}

/** In the order of `git log`. */
export function listCommits(
  workspace: Workspace,
  { commit, skip, limit }: { commit: Oid; skip: number; limit: number },
): { commits: CommitSummary[]; total: number } {
  const { table } = workspace;
  treeOf(workspace, commit);
  const tip = table.find(commit);
  const seen = new Set([tip]);
  /** Newest first. */
  const queue = [summaryOf(workspace, tip)];
  const commits: CommitSummary[] = [];
  for (let next = queue.shift(), index = 0; next && commits.length < limit; next = queue.shift(), index++) {
    if (index >= skip) commits.push(next);
    for (const row of parentsOf(table, table.find(next.oid))) {
      if (seen.has(row)) continue;
      seen.add(row);
      const parent = summaryOf(workspace, row);
      queue.splice(queue.findLastIndex(({ time }) => time >= parent.time) + 1, 0, parent);
    }
  }
  return { commits, total: [...ancestorsOf(table, [tip])].length };
}

/** The commits that gave a path each of its contents, newest first, back to where it was made. */
export function listVersions(
  workspace: Workspace,
  { commit, path, skip, limit }: { commit: Oid; path: ByteString; skip: number; limit: number },
): CommitSummary[] {
  const { table } = workspace;
  const seen = new Set<Oid>();
  const queue: CommitSummary[] = [];
  function enqueueFrom(start: Oid): void {
    const entry = snapshotOf(workspace, start).find(path);
    const last = entry && lastCommits(workspace, start, [entry]).get(entry);
    if (!last || seen.has(last.oid)) return;
    seen.add(last.oid);
    queue.splice(queue.findLastIndex(({ time }) => time >= last.time) + 1, 0, last);
  }
  enqueueFrom(commit);
  const found: CommitSummary[] = [];
  for (let next = queue.shift(); next && found.push(next) < skip + limit; next = queue.shift()) {
    for (const row of parentsOf(table, table.find(next.oid))) enqueueFrom(table.oid(row));
  }
  return found.slice(skip);
}

/**
 * For each of a commit's entries, the commit that `git log -1 PATH` would show, leaving aside changes of mode. It gives
 * up on the rest once it has opened the trees of `effort` commits.
 */
export function lastCommits(
  workspace: Workspace,
  commit: Oid,
  entries: readonly PathEntry[],
  effort = Infinity,
): Map<PathEntry, CommitSummary> {
  const byFolder = new Map<ByteString, Map<ByteString, PathEntry>>();
  for (const entry of entries) {
    const folder = entry.path.slice(0, Math.max(0, entry.path.lastIndexOf('/')));
    byFolder.set(folder, (byFolder.get(folder) ?? new Map()).set(entry.name, entry));
  }
  const start = workspace.table.find(commit);
  return new Map(
    [...byFolder].flatMap(([folder, sought]) => [...searchFolder(workspace, start, folder, sought, effort)]),
  );
}

/** Each entry is followed to the first parent that has it too. They travel together, and are known by their names. */
function* searchFolder(
  workspace: Workspace,
  start: Row,
  folder: ByteString,
  all: Map<ByteString, PathEntry>,
  effort: number,
): Generator<[PathEntry, CommitSummary]> {
  const { table } = workspace;
  const objects = objectsOf(workspace);
  const rows = new Set(Array.from(all.values(), ({ type, oid }) => (type ? table.find(oid) : NO_ROW)));
  // What is not among a commit's links is in one of its parents. A submodule has no row, so of that they cannot say.
  const bringsAny = (row: Row) => rows.has(NO_ROW) || linksOf(table, row).some((link) => rows.has(link));
  function folderAt(row: Row): Oid | undefined {
    const entry = snapshotOf(workspace, table.oid(row)).find(folder);
    return entry?.type === 'tree' ? entry.oid : undefined;
  }

  const pending = [{ row: start, sought: all }];
  for (let step = pending.shift(), opened = 0; step && opened < effort; step = pending.shift(), opened++) {
    let { row, sought } = step;
    let parents = parentsOf(table, row);
    for (; parents.length === 1 && !bringsAny(row); parents = parentsOf(table, row))
      row = parents[0] ?? NO_ROW;
    const tree = folderAt(row);
    for (const parent of parents) {
      const other = folderAt(parent);
      const differing = new Map<ByteString, PathEntry>();
      for (const [theirs, ours] of other === tree ? [] : differingEntries(objects, other, tree)) {
        const entry = ours && ours.oid !== theirs?.oid && sought.get(ours.name);
        // A tree that is out of order may have it elsewhere.
        const isElsewhere =
          entry && !theirs && new Snapshot(objects, other).find(entry.name)?.oid === entry.oid;
        if (entry && !isElsewhere && sought.delete(entry.name)) differing.set(entry.name, entry);
      }
      if (sought.size > 0) pending.push({ row: parent, sought });
      sought = differing;
      if (sought.size === 0) break;
    }
    for (const entry of sought.values()) yield [entry, summaryOf(workspace, row)];
  }
}

export function summaryOf({ table, reader }: Workspace, row: Row): CommitSummary {
  const { author, committer, message } = parseCommit(reader.readBuffer(row), table.format);
  return { oid: table.oid(row), author: toText(author.name), time: committer.time, message: toText(message) };
}
