// Jobs that go through a commit's ancestors.
import { type ByteString, toText } from '../../git/byte-string.js';
import type { ObjectTable } from '../../git/graph/object-table.js';
import { NO_ROW, type Row } from '../../git/graph/row.js';
import { ancestorsOf, linksOf, parentsOf } from '../../git/graph/walk.js';
import type { Oid } from '../../git/object-id.js';
import { parseCommit } from '../../git/objects/commit.js';
import type { PathEntry } from '../../git/snapshot/snapshot.js';
import { snapshotOf, treeOf } from './snapshots.js';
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
  const { table } = workspace;
  const found = new Map<PathEntry, CommitSummary>();
  const rows = new Map(entries.map((entry) => [entry, entry.type ? table.find(entry.oid) : NO_ROW]));
  const pending = [{ row: table.find(commit), sought: entries }];
  for (let step = pending.pop(), opened = 0; step && opened < effort; step = pending.pop()) {
    const parents = parentsOf(table, step.row);
    const [only = NO_ROW] = parents;
    // What is not among a commit's links is in one of its parents. With one parent, no tree need be opened.
    if (
      parents.length === 1 &&
      !bringsAny(
        table,
        step.row,
        step.sought.map((entry) => rows.get(entry) ?? NO_ROW),
      )
    ) {
      pending.push({ row: only, sought: step.sought });
      continue;
    }
    opened++;
    const left = new Set(step.sought);
    for (const parent of parents) {
      const snapshot = snapshotOf(workspace, table.oid(parent));
      const sought = [...left].filter((entry) => snapshot.find(entry.path)?.oid === entry.oid);
      for (const entry of sought) left.delete(entry);
      if (sought.length > 0) pending.push({ row: parent, sought });
    }
    for (const entry of left) found.set(entry, summaryOf(workspace, step.row));
  }
  return found;
}

/** A submodule has no row, so of that the links cannot say. */
function bringsAny(table: ObjectTable, commit: Row, rows: readonly Row[]): boolean {
  const links = new Set(linksOf(table, commit));
  return rows.some((row) => row === NO_ROW || links.has(row));
}

export function summaryOf({ table, reader }: Workspace, row: Row): CommitSummary {
  const { author, committer, message } = parseCommit(reader.readBuffer(row), table.format);
  return { oid: table.oid(row), author: toText(author.name), time: committer.time, message: toText(message) };
}
