/**
 * Chooses deltas for packs that are being merged. Stored ones are kept where they can be. History says what a
 * whole object is likely to resemble, namely what its path held before, so there is no window to search.
 */
import { deflateSync } from 'node:zlib';
import { visitChanges } from '../graph/changes.js';
import { NO_ROW, type Row, RowSet } from '../graph/row.js';
import { encodeDelta } from './delta-encode.js';
import type { ObjectReader } from './object-reader.js';
import type { NewForm } from './write.js';

/** As in git. */
const MAX_DEPTH = 50;
const SMALLEST_WORTH_A_DELTA = 64;

/** For `writePack`. Rows before `firstOpen` have been through this before, or were packed together by git. */
export function deltaChooser(
  reader: ObjectReader,
  rows: RowSet,
  firstOpen: Row,
): (row: Row) => NewForm | undefined {
  const { table } = reader;
  const predecessorOf = findPredecessors(reader, rows, firstOpen);
  const bases = new Int32Array(table.rowCount).fill(NO_ROW);
  const depths = new Int32Array(table.rowCount);
  const depthOf = (row: Row) => depths[row] ?? 0;
  const fitsInMemory = (row: Row) => table.size(row) <= reader.memoryLimit;

  function attach(row: Row, base: Row): void {
    bases[row] = base;
    depths[row] = depthOf(base) + 1;
  }

  /** A chain that is full is continued from one of its earlier links. They come root first, which suits the reader. */
  function candidatesNear(near: Row): Row[] {
    if (depthOf(near) < MAX_DEPTH) return [near];
    const chain: Row[] = [];
    for (let row = near; row !== NO_ROW; row = bases[row] ?? NO_ROW) chain.push(row);
    return chain.filter((row) => depthOf(row) < MAX_DEPTH).reverse();
  }

  /** What a form costs is shared among the later versions that its chain has room for. */
  function cheapest(row: Row, candidates: readonly Row[]): Exclude<NewForm, 'whole'> | undefined {
    if (!fitsInMemory(row) || table.size(row) < SMALLEST_WORTH_A_DELTA) return undefined;
    const target = reader.readBuffer(row);
    const wholeLength = table.base(row) === NO_ROW ? table.placement(row).length : deflateSync(target).length;
    const roomOn = (base: Row) => (candidates.length > 1 ? MAX_DEPTH - depthOf(base) : MAX_DEPTH);
    let best: ReturnType<typeof cheapest>;
    let least = wholeLength / MAX_DEPTH;
    for (const base of candidates.filter(fitsInMemory)) {
      const delta = encodeDelta(reader.readBuffer(base), target, 0.75 * target.length);
      const data = delta && deflateSync(delta);
      if (!data || data.length / roomOn(base) >= least) continue;
      least = data.length / roomOn(base);
      best = { base, size: delta.length, data };
    }
    return best;
  }

  return (row) => {
    const stored = table.base(row) === NO_ROW ? NO_ROW : table.canonical(table.base(row));
    if (rows.has(stored) && (row < firstOpen || depthOf(stored) < MAX_DEPTH)) return void attach(row, stored);
    const near = rows.has(stored) ? stored : predecessorOf(row);
    const form = rows.has(near) ? cheapest(row, candidatesNear(near)) : undefined;
    if (form) attach(row, form.base);
    return form ?? (table.base(row) === NO_ROW ? undefined : 'whole');
  };
}

/** Gives the last version from an earlier pack, whose own chain therefore cannot lead back to the row. */
function findPredecessors(reader: ObjectReader, rows: RowSet, firstOpen: Row): (row: Row) => Row {
  const { table } = reader;
  const previous = new Int32Array(table.rowCount).fill(NO_ROW);
  const met = new RowSet(table.rowCount);
  for (const commit of rows) {
    if (commit < firstOpen || table.type(commit) !== 'commit') continue;
    visitChanges(reader, commit, ({ row, before: [first = NO_ROW] }) => {
      if (row < firstOpen || first === NO_ROW || !met.add(row)) return false;
      previous[row] = first;
      return true;
    });
  }
  return (row) => {
    // A revert makes a ring.
    const passed = new Set<Row>();
    let earlier = row;
    while (earlier !== NO_ROW && table.pack(earlier) >= table.pack(row)) {
      if (passed.has(earlier)) return NO_ROW;
      passed.add(earlier);
      earlier = previous[earlier] ?? NO_ROW;
    }
    return earlier;
  };
}
