// Chooses a fetch's objects, and lays out its pack as ranges of files for the main thread to stream.

import type { ObjectFilter } from '../../git/filter.js';
import type { ObjectTable } from '../../git/graph/object-table.js';
import type { Row, RowSet } from '../../git/graph/row.js';
import { selectObjects } from '../../git/graph/select.js';
import { parentsOf, peel, reach } from '../../git/graph/walk.js';
import { FileSink } from '../../git/io/file-sink.js';
import type { Oid } from '../../git/object-id.js';
import { type WriteCounts, writePack } from '../../git/pack/write.js';
import type { BoundaryChange } from './deepen.js';
import { reachByLandmark } from './landmarks.js';
import { type Layout, PlanOutput } from './plan-output.js';
import { type ReaderInput, Visibility } from './visibility.js';
import type { Workspace } from './workspace.js';

/** A share of the first pack's bytes. */
const MOST_UNWANTED = 0.2;

export interface PlanInput {
  readonly wants: readonly Oid[];
  readonly common: readonly Oid[];
  /** The client's shallow boundary before the fetch, and how the fetch moves it. */
  readonly shallows: readonly Oid[];
  readonly boundary: BoundaryChange;
  readonly filter: ObjectFilter | undefined;
  /** Annotated tags to send along with their targets: ids, back to back. */
  readonly tags: Uint8Array;
  /** Whether the client gets the first pack by other means, though only after this one. */
  readonly omitsBasePack: boolean;
  readonly thin: boolean;
  readonly offsetDeltas: boolean;
  /** Where to write the bytes that no stored pack has: headers, and objects that can no longer be deltas. */
  readonly newBytesPath: string;
}

export interface PackPlan extends Layout {
  readonly counts: WriteCounts;
}

export function planPack(workspace: Workspace, input: PlanInput): PackPlan {
  const { table, reader } = workspace;
  const rowsOf = (oids: readonly Oid[]) => oids.map((oid) => table.find(oid));
  const unshallowed = rowsOf(input.boundary.unshallow);
  const theirTips = [...rowsOf(input.common), ...unshallowed];
  const theirs =
    input.shallows.length === 0
      ? reachByLandmark(workspace, theirTips)
      : selectObjects(reader, { tips: theirTips, shallow: new Set(rowsOf(input.shallows)) });
  const sending = selectObjects(reader, {
    tips: [...rowsOf(input.wants), ...unshallowed.flatMap((row) => parentsOf(table, row))],
    shallow: new Set(rowsOf([...input.shallows, ...input.boundary.shallow])),
    theirs,
    filter: input.filter,
  });
  addTags(table, workspace.rowsOfRefs(input.tags), sending, theirs);
  const rows = input.omitsBasePack ? sending.from(table.rowsOf(0).end) : sending;

  return FileSink.write(input.newBytesPath, (newBytes) => {
    const output = new PlanOutput(workspace, newBytes, 2 * rows.size < table.rowCount);
    const thinBases = input.thin ? theirs : undefined;
    const counts = writePack(reader, rows, output, {
      offsetDeltas: input.offsetDeltas,
      thinBases,
      hurried: workspace.wholeForms,
    });
    return { ...output.finish(input.newBytesPath), counts };
  });
}

/** Whether a clone may be given the first pack as it is stored, and needs enough of it. */
export function coversBasePack(workspace: Workspace, input: ReaderInput & Pick<PlanInput, 'wants'>): boolean {
  const { table, reader } = workspace;
  const { reachable } = new Visibility(workspace, input);
  const wanted = reach(
    reader,
    input.wants.map((oid) => table.find(oid)),
  );
  const { end } = table.rowsOf(0);
  let unwanted = 0;
  for (let row = 0; row < end; row++) {
    if (!reachable.has(table.canonical(row))) return false;
    if (!wanted.has(row)) unwanted += table.length(row);
  }
  return unwanted < MOST_UNWANTED * table.offset(end - 1);
}

function addTags(table: ObjectTable, tags: Row[], sending: RowSet, theirs: RowSet): void {
  for (const tag of tags) {
    const target = peel(table, tag);
    if (!sending.has(target)) continue;
    for (let row = tag; row !== target && !theirs.has(row); row = table.link(row, 0)) sending.add(row);
  }
}
