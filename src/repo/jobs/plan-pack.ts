// Chooses a fetch's objects, and lays out its pack as ranges of files for the main thread to stream.

import type { ObjectFilter } from '../../git/filter.js';
import type { ObjectTable } from '../../git/graph/object-table.js';
import type { Row, RowSet } from '../../git/graph/row.js';
import { selectObjects } from '../../git/graph/select.js';
import { parentsOf, peel } from '../../git/graph/walk.js';
import { FileSink } from '../../git/io/file-sink.js';
import type { Oid } from '../../git/object-id.js';
import { type PackOutput, type WriteCounts, writePack } from '../../git/pack/write.js';
import { NEW_BYTES, RangeList } from '../ranges.js';
import type { BoundaryChange } from './deepen.js';
import type { Workspace } from './workspace.js';

export interface PlanInput {
  readonly wants: readonly Oid[];
  readonly common: readonly Oid[];
  /** The client's shallow boundary before the fetch, and how the fetch moves it. */
  readonly shallows: readonly Oid[];
  readonly boundary: BoundaryChange;
  readonly filter: ObjectFilter | undefined;
  /** Annotated tags to send along with their targets: ids, back to back. */
  readonly tags: Uint8Array;
  readonly thin: boolean;
  readonly offsetDeltas: boolean;
  /** Where to write the bytes that no stored pack has: headers, and objects that can no longer be deltas. */
  readonly newBytesPath: string;
}

export interface PackPlan {
  /** The whole pack but for its checksum. */
  readonly ranges: Float64Array;
  /** The numbers of the packs that the ranges are in. */
  readonly packs: ReadonlySet<number>;
  readonly counts: WriteCounts;
}

export function planPack(workspace: Workspace, input: PlanInput): PackPlan {
  const { table, reader } = workspace;
  const rowsOf = (oids: readonly Oid[]) => oids.map((oid) => table.find(oid));
  const unshallowed = rowsOf(input.boundary.unshallow);
  const theirs = selectObjects(reader, {
    tips: [...rowsOf(input.common), ...unshallowed],
    shallow: new Set(rowsOf(input.shallows)),
  });
  const sending = selectObjects(reader, {
    tips: [...rowsOf(input.wants), ...unshallowed.flatMap((row) => parentsOf(table, row))],
    shallow: new Set(rowsOf([...input.shallows, ...input.boundary.shallow])),
    theirs,
    filter: input.filter,
  });
  addTags(table, workspace.rowsOfRefs(input.tags), sending, theirs);

  const ranges = new RangeList();
  const packs = new Set<number>();
  const counts = FileSink.write(input.newBytesPath, (newBytes) => {
    const output: PackOutput = {
      copy(pack, start, end) {
        ranges.add(pack, start, end);
        packs.add(pack);
      },
      write(bytes) {
        ranges.add(NEW_BYTES, newBytes.length, newBytes.length + bytes.length);
        newBytes.append(bytes);
      },
    };
    const thinBases = input.thin ? theirs : undefined;
    return writePack(reader, sending, output, { offsetDeltas: input.offsetDeltas, thinBases });
  });
  return { ranges: ranges.finish(), packs, counts };
}

function addTags(table: ObjectTable, tags: Row[], sending: RowSet, theirs: RowSet): void {
  for (const tag of tags) {
    const target = peel(table, tag);
    if (!sending.has(target)) continue;
    for (let row = tag; row !== target && !theirs.has(row); row = table.link(row, 0)) sending.add(row);
  }
}
