// A graph file is one pack's rows of an ObjectTable, links included. docs/storage-format.md has the layout.
import { GitpailError } from '../../errors.js';
import { checksumOf, endsInChecksum } from '../io/checksum.js';
import { ByteCursor, MAX_VARINT_LENGTH, writeVarint } from '../io/varint.js';
import { TYPE_CODES, typeOfCode } from '../objects/type.js';
import { PACK_HEADER_LENGTH } from '../pack/header.js';
import type { ObjectTable } from './object-table.js';
import { NO_ROW, type Row, RowMap } from './row.js';

const SIGNATURE = 'GPGF';
const VERSION = 1;

/** Besides its id. */
const USUAL_ROW_LENGTH = 16;

const TYPE_MASK = 0x07;
const DELTA = 0x08;
const NAMES_BASE_BY_ID = 0x10;
const BORROWED = 0x20;

/**
 * Encodes a pack that holds the bases of all its deltas. Its objects whose canonical rows come before
 * `firstNewRow` are borrowed: stored earlier, and here only as bases.
 */
export function encodeGraph(table: ObjectTable, pack: number, firstNewRow: Row): Buffer {
  const { first, end } = table.rowsOf(pack);
  const isBorrowed = (row: Row) => table.canonical(row) < firstNewRow;

  // Links are written as positions in the file's list of ids: the pack's own, then those of other packs.
  const positions = new RowMap(NO_ROW);
  const externals: Row[] = [];
  for (let row = first; row < end; row++) positions.set(table.canonical(row), row - first);
  const positionOf = (link: Row): number => {
    if (positions.get(link) === NO_ROW) positions.set(link, end - first + externals.push(link) - 1);
    return positions.get(link);
  };

  const body = new VarintWriter(USUAL_ROW_LENGTH * (end - first));
  for (let row = first; row < end; row++) {
    const { length, headerLength, dataSize, base, namesBaseById } = table.placement(row);
    const flags = (base === NO_ROW ? 0 : DELTA) | (namesBaseById ? NAMES_BASE_BY_ID : 0);
    body.write(TYPE_CODES[table.type(row)] | flags | (isBorrowed(row) ? BORROWED : 0));
    body.write(length, headerLength, table.size(row));
    if (base !== NO_ROW) body.write(dataSize, base - first);
  }
  for (let row = first; row < end; row++) {
    if (!table.hasLinks(row)) continue;
    const canonical = table.canonical(row);
    const count = isBorrowed(row) ? 0 : table.linkCount(canonical);
    body.write(count);
    for (let index = 0; index < count; index++) body.write(positionOf(table.link(canonical, index)));
  }

  const header = new VarintWriter(0);
  header.write(VERSION, table.idLength, end - first, externals.length);
  const file = Buffer.concat([
    Buffer.from(SIGNATURE),
    header.bytes,
    table.ids(first, end),
    ...externals.map((row) => table.ids(row)),
    body.bytes,
    Buffer.alloc(table.idLength),
  ]);
  const trailerStart = file.length - table.idLength;
  checksumOf(file, trailerStart, table.format).copy(file, trailerStart);
  return file;
}

const damaged = (cause = 'it is malformed') => new GitpailError('damaged', `bad graph file: ${cause}`);

/** Adds the file's pack to the table, which must hold the packs that it links into. */
export function appendGraph(table: ObjectTable, file: Buffer): void {
  if (file.toString('latin1', 0, SIGNATURE.length) !== SIGNATURE) throw damaged('it has no signature');
  if (!endsInChecksum(file, table.format)) throw damaged('its checksum does not match');
  const cursor = new ByteCursor(file, SIGNATURE.length, damaged);
  const version = cursor.varint();
  if (version > VERSION) {
    throw new GitpailError('newer-format', `a graph file has format ${version}: upgrade gitpail to read it`);
  }
  if (cursor.varint() !== table.idLength) throw damaged('it is for another hash');
  const entries = cursor.varint();
  const externals = cursor.varint();
  const idsStart = cursor.offset;
  const idAt = (position: number) => idsStart + position * table.idLength;
  cursor.offset = idAt(entries + externals);

  const { first } = table.rowsOf(table.beginPack());
  for (let position = 0, offset = PACK_HEADER_LENGTH; position < entries; position++) {
    const flags = cursor.varint();
    const type = typeOfCode(flags & TYPE_MASK);
    const length = cursor.varint();
    const headerLength = cursor.varint();
    const size = cursor.varint();
    const dataSize = flags & DELTA ? cursor.varint() : size;
    const base = flags & DELTA ? first + cursor.varint() : NO_ROW;
    if (!type || base >= first + entries) throw damaged();

    const namesBaseById = (flags & NAMES_BASE_BY_ID) !== 0;
    const row = table.addEntry({ offset, length, headerLength, dataSize, base, namesBaseById });
    if (flags & BORROWED) table.identifyBorrowed(row, type, size, file, idAt(position));
    else table.identify(row, type, size, file, idAt(position));
    offset += length;
  }
  refuseDeltaCycles(table, first, entries);

  function readLinks(): Row[] {
    const links: Row[] = [];
    for (let remaining = cursor.varint(); remaining > 0; remaining--) {
      const position = cursor.varint();
      if (position >= entries + externals) throw damaged();
      const link =
        position < entries ? table.canonical(first + position) : table.findId(file, idAt(position));
      if (link === NO_ROW) throw damaged('it links to an object that no earlier pack holds');
      links.push(link);
    }
    return links;
  }
  for (let row = first; row < first + entries; row++) {
    if (table.hasLinks(row)) table.setLinks(row, readLinks());
  }
}

/** Readers follow a chain of deltas until it ends. */
function refuseDeltaCycles(table: ObjectTable, first: Row, entries: number): void {
  const walkedFrom = new Int32Array(entries).fill(NO_ROW);
  for (let start = first; start < first + entries; start++) {
    let row = start;
    for (; row !== NO_ROW && walkedFrom[row - first] === NO_ROW; row = table.base(row)) {
      walkedFrom[row - first] = start;
    }
    if (row !== NO_ROW && walkedFrom[row - first] === start) throw damaged('a delta rests on itself');
  }
}

class VarintWriter {
  #buffer: Buffer;
  #length = 0;

  constructor(expected: number) {
    this.#buffer = Buffer.allocUnsafe(256 + expected);
  }

  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.#length);
  }

  write(...values: number[]): void {
    if (this.#length + values.length * MAX_VARINT_LENGTH > this.#buffer.length) {
      this.#buffer = Buffer.concat([this.bytes], 2 * this.#buffer.length);
    }
    for (const value of values) this.#length = writeVarint(this.#buffer, this.#length, value);
  }
}
