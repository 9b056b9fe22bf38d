// Where a shallow history ends. The rules are those of git's upload-pack, so that clients end up the same.
import { GitpailError } from '../../errors.js';
import { parseCommit } from '../objects/commit.js';
import type { ObjectReader } from '../pack/object-reader.js';
import type { ObjectTable } from './object-table.js';
import type { Row } from './row.js';
import { parentsOf } from './walk.js';

export interface Cut {
  /** The commits whose parents are left out. */
  readonly boundary: readonly Row[];
  /** The commits whose parents are not. */
  readonly inside: ReadonlySet<Row>;
}

/** A start has depth 1. A root at exactly `depth` is on the boundary too, as in git. */
export function cutAtDepth(table: ObjectTable, starts: readonly Row[], depth: number): Cut {
  const inside = new Set<Row>();
  let level = new Set(starts);
  for (let reached = 1; reached < depth && level.size > 0; reached++) {
    for (const row of level) inside.add(row);
    level = new Set([...level].flatMap((row) => parentsOf(table, row)).filter((row) => !inside.has(row)));
  }
  return { boundary: [...level], inside };
}

/** Keeps the commits that can be reached without passing one that is older than `since`, or an ancestor of `excluded`. */
export function cutAtLimits(
  reader: ObjectReader,
  starts: readonly Row[],
  since: number,
  excluded: readonly Row[],
): Cut {
  const { table } = reader;
  const unwanted = new Set(excluded);
  for (const row of unwanted) for (const parent of parentsOf(table, row)) unwanted.add(parent);

  const timeOf = (row: Row) => parseCommit(reader.readBuffer(row), table.format).committer.time;
  const met = new Set(starts);
  const kept = new Set<Row>();
  for (const row of met) {
    if (unwanted.has(row) || (since > 0 && timeOf(row) < since)) continue;
    kept.add(row);
    for (const parent of parentsOf(table, row)) met.add(parent);
  }
  if (kept.size === 0) throw new GitpailError('bad-request', 'no commits selected for shallow requests');

  const boundary = [...kept].filter((row) => parentsOf(table, row).some((parent) => !kept.has(parent)));
  for (const row of boundary) kept.delete(row);
  return { boundary, inside: kept };
}
