// History says what an object is likely to resemble, so a search for deltas needs no window over all objects.
import type { ByteString } from '../byte-string.js';
import type { ObjectReader } from '../pack/object-reader.js';
import { nameOf } from '../snapshot/path.js';
import { visitChanges } from './changes.js';
import { NO_ROW, type Row, RowSet } from './row.js';

const MAX_NAMESAKES = 3;

/**
 * Returns, for a tree or blob among `rows`, some earlier rows: what its path held before, and for a file that was
 * moved or brought back, the last few of the same name.
 */
export function findLookalikes(reader: ObjectReader, rows: RowSet): (row: Row) => Row[] {
  const { table } = reader;
  const predecessors = new Int32Array(table.rowCount).fill(NO_ROW);
  const names = new Map<ByteString, number>();
  const nameAt = new Int32Array(table.rowCount).fill(NO_ROW);
  const met = new RowSet(table.rowCount);
  for (const commit of rows) {
    if (table.type(commit) !== 'commit') continue;
    visitChanges(reader, commit, ({ path, row, before: [first = NO_ROW] }) => {
      if (!rows.has(row) || !met.add(row)) return false;
      const name = table.type(row) + nameOf(path);
      if (!names.has(name)) names.set(name, names.size);
      nameAt[row] = names.get(name) ?? NO_ROW;
      predecessors[row] = first;
      return true;
    });
  }

  const namesakes = new Int32Array(table.rowCount).fill(NO_ROW);
  const lastOfName = new Int32Array(names.size).fill(NO_ROW);
  for (const row of met) {
    const name = nameAt[row] ?? NO_ROW;
    namesakes[row] = lastOfName[name] ?? NO_ROW;
    lastOfName[name] = row;
  }

  return (row) => {
    // Git packs the newest first, so within one push the predecessor comes later. A revert makes a ring.
    const passed = new Set<Row>();
    let predecessor = row;
    while (predecessor >= row && !passed.has(predecessor)) {
      passed.add(predecessor);
      predecessor = predecessors[predecessor] ?? NO_ROW;
    }
    const found = [predecessor];
    for (let last = row; last !== NO_ROW && found.length <= MAX_NAMESAKES; found.push(last)) {
      last = namesakes[last] ?? NO_ROW;
    }
    return [...new Set(found)].filter((each) => each < row && rows.has(each));
  };
}
