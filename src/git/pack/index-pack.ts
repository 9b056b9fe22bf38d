import { crc32 } from 'node:zlib';
import { GitpailError } from '../../errors.js';
import { NO_ROW, type Row } from '../graph/row.js';
import { trailerOf } from '../io/checksum.js';
import type { Source } from '../io/source.js';
import { hashObject, type Oid } from '../object-id.js';
import { EntryError } from './errors.js';
import { encodePackIndex } from './index-file.js';
import type { ObjectReader } from './object-reader.js';
import { type Scanned, scanPack } from './scan.js';

type FindBase = (oid: Oid) => Row;

interface IndexOptions {
  readonly findBase?: FindBase;
  /** Whether someone is waiting, so that a second thread is worth its memory. */
  readonly isUrgent?: boolean;
}

/**
 * Adds the next of the reader's packs to its table, working out every entry's object from the bytes alone.
 * A thin pack's deltas may rest on objects of the packs before it, or on any that `findBase` gives a row. Returns the
 * pack's number.
 */
export function indexPack(
  reader: ObjectReader,
  { findBase = (oid) => reader.table.find(oid), isUrgent = true }: IndexOptions = {},
): number {
  const pack = reader.table.beginPack();
  const scanned = scanPack(reader, isUrgent);
  resolveDeltas(reader, pack, scanned, findBase);
  refuseCollisions(reader, pack);
  return pack;
}

/** Goes depth first from each base to the deltas on it, so that the reader's cache nearly always has the base. */
function resolveDeltas(
  reader: ObjectReader,
  pack: number,
  { refDeltas, tally }: Scanned,
  findBase: FindBase,
): void {
  const { table } = reader;
  const { first, end } = table.rowsOf(pack);

  // The unresolved offset deltas on each entry, as linked lists.
  const firstDelta = new Int32Array(end - first).fill(NO_ROW);
  const nextDelta = new Int32Array(end - first);
  for (let row = first; row < end; row++) {
    const base = table.base(row);
    if (base === NO_ROW || table.isIdentified(row)) continue;
    nextDelta[row - first] = firstDelta[base - first] ?? NO_ROW;
    firstDelta[base - first] = row;
  }

  const pending: Row[] = [];
  function queueDeltasOn(base: Row): void {
    for (
      let row = firstDelta[base - first] ?? NO_ROW;
      row !== NO_ROW;
      row = nextDelta[row - first] ?? NO_ROW
    ) {
      if (!table.isIdentified(row)) pending.push(row);
    }
    if (refDeltas.size === 0) return;
    const oid = table.oid(base);
    for (const row of refDeltas.get(oid) ?? []) {
      table.setBase(row, base);
      pending.push(row);
    }
    refDeltas.delete(oid);
  }

  function resolveFrom(root: Row): void {
    queueDeltasOn(root);
    for (let row = pending.pop(); row !== undefined; row = pending.pop()) {
      tally.expectDelta(row, table.base(row));
      const [type, content] = [table.type(table.base(row)), reader.read(row)];
      table.identify(row, type, content.length, hashObject(table.format, type, content));
      queueDeltasOn(row);
    }
  }

  for (let row = first; row < end; row++) {
    if (table.isIdentified(row)) resolveFrom(row);
  }
  for (const oid of refDeltas.keys()) {
    const stored = findBase(oid);
    if (stored === NO_ROW) continue;
    // This base is about to be copied into a new pack, so damage to it must not go unnoticed.
    if (!hashObject(table.format, table.type(stored), reader.read(stored)).equals(table.ids(stored))) {
      throw new EntryError(table.pack(stored), table.offset(stored), `it is not ${oid}`);
    }
    resolveFrom(stored);
  }
  const [missing] = refDeltas.keys();
  if (missing) throw new GitpailError('missing-object', `missing object ${missing}, the base of a delta`);
}

/** Two entries with one id must hold the same bytes, which SHA-1 alone no longer promises. */
function refuseCollisions(reader: ObjectReader, pack: number): void {
  const { table } = reader;
  const fingerprint = (row: Row) => hashObject('sha256', table.type(row), reader.read(row));
  const { first, end } = table.rowsOf(pack);
  for (let row = first; row < end; row++) {
    const canonical = table.canonical(row);
    if (canonical !== row && !fingerprint(row).equals(fingerprint(canonical))) {
      throw new GitpailError(
        'bad-pack',
        `hash collision: two different objects have the id ${table.oid(row)}`,
      );
    }
  }
}

/** The .idx file of a pack that is in the table. */
export function encodeIndexOf({ table, openPack }: ObjectReader, pack: number): Buffer {
  const { first, end } = table.rowsOf(pack);
  const file = openPack(pack);
  const entries = {
    count: end - first,
    ids: table.ids(first, end),
    offset: (entry: number) => table.offset(first + entry),
    crc: (entry: number) => crcOf(file, table.offset(first + entry), table.length(first + entry)),
  };
  return encodePackIndex(entries, trailerOf(file, table.format), table.format);
}

function crcOf(file: Source, offset: number, length: number): number {
  let crc = 0;
  for (let done = 0; done < length; ) {
    const bytes = file.peek(offset + done).subarray(0, length - done);
    crc = crc32(bytes, crc);
    done += bytes.length;
  }
  return crc;
}
