// History says what an object is likely to resemble, so a search for deltas needs no window over all objects.
import type { ByteString } from '../byte-string.js';
import type { ObjectReader } from '../pack/object-reader.js';
import { nameOf } from '../snapshot/path.js';
import { visitChanges } from './changes.js';
import { NO_ROW, type Row, RowMap, RowSet } from './row.js';

const MAX_NAMESAKES = 3;

/**
 * Returns, for a tree or blob among `rows`, some earlier rows: what its path held before, and for a file that was
 * moved or brought back, the last few of the same name.
 */
export function findLookalikes(reader: ObjectReader, rows: RowSet): (row: Row) => Row[] {
  const { table } = reader;
  const predecessors = new RowMap(NO_ROW);
  const names = new Map<ByteString, number>();
  const nameAt = new RowMap(NO_ROW);
  const met = new RowSet();
  for (const commit of rows) {
    if (table.type(commit) !== 'commit') continue;
    reader.endLoans();
    visitChanges(reader, commit, ({ path, row, before: [first = NO_ROW] }) => {
      if (!rows.has(row) || !met.add(row)) return false;
      const name = table.type(row) + nameOf(path);
      if (!names.has(name)) names.set(name, names.size);
      nameAt.set(row, names.get(name) ?? NO_ROW);
      predecessors.set(row, first);
      return true;
    });
  }

  const namesakes = new RowMap(NO_ROW);
  const lastOfName = new Int32Array(names.size).fill(NO_ROW);
  for (const row of met) {
    const name = nameAt.get(row);
    namesakes.set(row, lastOfName[name] ?? NO_ROW);
    lastOfName[name] = row;
  }

  return (row) => {
    // Git packs the newest first, so within one push the predecessor comes later. A revert makes a ring.
    const passed = new Set<Row>();
    let predecessor = row;
    while (predecessor >= row && !passed.has(predecessor)) {
      passed.add(predecessor);
      predecessor = predecessors.get(predecessor);
    }
    const found = [predecessor];
    for (let last = row; last !== NO_ROW && found.length <= MAX_NAMESAKES; found.push(last)) {
      last = namesakes.get(last);
    }
    return [...new Set(found)].filter((each) => each < row && rows.has(each));
  };
}
