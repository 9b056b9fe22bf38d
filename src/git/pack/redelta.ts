// Chooses deltas for packs that are being merged. A stored one is kept if it is small and its chain has room.
import { deflateSync } from 'node:zlib';
import { findLookalikes } from '../graph/lookalikes.js';
import { NO_ROW, type Row, RowMap, type RowSet } from '../graph/row.js';
import { encodeDelta } from './delta-encode.js';
import type { ObjectReader } from './object-reader.js';
import type { NewForm } from './write.js';

/** As in git. */
const MAX_DEPTH = 50;
/** No search could save much on an entry that is shorter than this, or than this share of its object. */
const SHORT_ENTRY = 64;
const SMALL_SHARE = 1 / 32;
/** Of a row whose chain runs through one that is still to come. Nothing new may rest on it, or there could be a ring. */
const UNKNOWN_DEPTH = -1;

type NewDelta = Exclude<NewForm, 'whole'>;

/** For `writePack`. Rows before `firstOpen` have been through this before, or were packed together by git. */
export function deltaChooser(
  reader: ObjectReader,
  rows: RowSet,
  firstOpen: Row,
): (row: Row) => NewForm | undefined {
  const { table } = reader;
  const bases = new RowMap(NO_ROW);
  const depths = new RowMap(UNKNOWN_DEPTH);
  const depthOf = (row: Row) => depths.get(row);
  const fitsInMemory = (row: Row) => table.size(row) <= reader.memoryLimit;
  let lookalikesOf: ((row: Row) => Row[]) | undefined;

  /** A chain that is full is continued from one of its earlier links. They come root first, which suits the reader. */
  function linksWithRoom(near: Row): Row[] {
    if (depthOf(near) < MAX_DEPTH) return depthOf(near) === UNKNOWN_DEPTH ? [] : [near];
    const chain: Row[] = [];
    for (let row = near; row !== NO_ROW; row = bases.get(row)) chain.push(row);
    return chain.filter((row) => depthOf(row) < MAX_DEPTH).reverse();
  }

  /** Where a chain has to be cut, what that costs is shared among the later versions that it makes room for. */
  function search(row: Row, near: readonly Row[], lengthToBeat: number | undefined): NewDelta | undefined {
    const candidates = [...new Set(near.flatMap(linksWithRoom))].filter(fitsInMemory);
    if (candidates.length === 0 || !fitsInMemory(row)) return undefined;
    const isCut = depthOf(near[0] ?? NO_ROW) >= MAX_DEPTH;
    reader.endLoans();
    const target = reader.readBuffer(row);
    let least = (lengthToBeat ?? deflateSync(target).length) / MAX_DEPTH;
    let best: NewDelta | undefined;
    for (const base of candidates) {
      const delta = encodeDelta(reader.readBuffer(base), target, 0.75 * target.length);
      const data = delta && deflateSync(delta);
      const room = isCut ? MAX_DEPTH - depthOf(base) : MAX_DEPTH;
      if (!data || data.length / room >= least) continue;
      least = data.length / room;
      best = { base, size: delta.length, data };
    }
    return best;
  }

  /** `stored` is the base of the row's stored delta, if that is being written too. */
  function choose(row: Row, stored: Row): NewForm | undefined {
    const { base, length, headerLength } = table.placement(row);
    const hasRoom =
      depthOf(stored) === UNKNOWN_DEPTH
        ? table.pack(stored) === table.pack(row)
        : depthOf(stored) < MAX_DEPTH;
    const canStay = stored === NO_ROW ? base === NO_ROW : row < firstOpen || hasRoom;
    const fallback = canStay ? undefined : 'whole';
    const isShort = length < Math.max(SHORT_ENTRY, stored === NO_ROW ? 0 : SMALL_SHARE * table.size(row));
    if (row < firstOpen || table.hasLinks(row) || (canStay && isShort)) return fallback;
    if (!canStay && stored !== NO_ROW) return search(row, [stored], undefined) ?? fallback;
    lookalikesOf ??= findLookalikes(reader, rows);
    const others = lookalikesOf(row).filter((each) => each !== stored);
    return search(row, others, canStay ? length - headerLength - 2 : undefined) ?? fallback;
  }

  return (row) => {
    const canonical = table.base(row) === NO_ROW ? NO_ROW : table.canonical(table.base(row));
    const stored = rows.has(canonical) ? canonical : NO_ROW;
    const form = choose(row, stored);
    const base = form === 'whole' ? NO_ROW : (form?.base ?? stored);
    bases.set(row, base);
    depths.set(
      row,
      base === NO_ROW ? 0 : depthOf(base) === UNKNOWN_DEPTH ? UNKNOWN_DEPTH : depthOf(base) + 1,
    );
    return form;
  };
}
