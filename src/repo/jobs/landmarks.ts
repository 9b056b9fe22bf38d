// All that a client has, without a walk of the whole history for each fetch. It serves as git's bitmaps do.
import type { ObjectTable } from '../../git/graph/object-table.js';
import { type Row, RowSet } from '../../git/graph/row.js';
import { parentsOf, reach } from '../../git/graph/walk.js';
import type { Workspace } from './workspace.js';

/** In first parents. A new landmark is set well back, so that it serves clients that are further behind too. */
const SET_BACK = 300;
const SOUGHT_WITHIN = 2000;
/** Each takes a byte for each of its table's rows. */
const MOST_KEPT = 4;

/** A commit, and all that it reaches. */
interface Landmark {
  readonly row: Row;
  readonly reached: RowSet;
  /** The packs up to its own. Its rows mean the same for as long as a table begins with these. */
  readonly packIds: readonly string[];
}

/** A thread's, the newest first. */
const landmarks = new WeakMap<ObjectTable, Landmark[]>();

/** As `reach`, for stored rows. It is quickest if the first has most of the history behind it. */
export function reachByLandmark(workspace: Workspace, tips: readonly Row[]): RowSet {
  const behind = landmarkBehind(workspace, tips[0])?.reached.copy() ?? new RowSet();
  for (const row of reach(workspace.reader, tips, (each) => behind.has(each))) behind.add(row);
  return behind;
}

function landmarkBehind({ table, reader, packIds }: Workspace, tip: Row | undefined): Landmark | undefined {
  const line: Row[] = [];
  for (let row = tip; row !== undefined && line.length < SOUGHT_WITHIN; row = parentsOf(table, row)[0])
    line.push(row);
  const known = (landmarks.get(table) ?? []).filter((each) =>
    each.packIds.every((id, pack) => id === packIds[pack]),
  );
  const [found, row] = [known.find((each) => line.includes(each.row)), line[SET_BACK]];
  if (found || row === undefined) return found;
  const made = { row, reached: reach(reader, [row]), packIds: packIds.slice(0, table.pack(row) + 1) };
  landmarks.set(table, [made, ...known].slice(0, MOST_KEPT));
  return made;
}
