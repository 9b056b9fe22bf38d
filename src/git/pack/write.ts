import type { ObjectTable, Placement } from '../graph/object-table.js';
import { NO_ROW, type Row, RowMap, type RowSet } from '../graph/row.js';
import { deflate } from './deflate.js';
import { encodeEntryHeader, encodePackHeader, PACK_HEADER_LENGTH } from './header.js';
import type { ObjectReader } from './object-reader.js';

/**
 * Each push can put one more delta on a file's last version. A chain is cut after running through this
 * many packs, or clients would be left with chains as long as the history.
 */
const MAX_PACKS_IN_CHAIN = 50;
/** zlib's level for what has to be compressed while a client waits. */
const QUICK = 2;

/** Takes a pack as ranges of the table's packs, with new bytes between them. */
export interface PackOutput {
  copy(pack: number, start: number, end: number): void;
  write(bytes: Buffer): void;
}

/** Another form for an entry than its stored one: a delta, deflated, on a row that is being written too. */
export type NewForm = { readonly base: Row; readonly size: number; readonly data: Buffer } | 'whole';

/** Gives a row's object deflated, from memory or else from `make`. */
export type WholeForms = (row: Row, make: () => Buffer) => Buffer;

export interface WriteOptions {
  /** Whether the receiver understands offset deltas. */
  readonly offsetDeltas: boolean;
  /** Objects that the receiver has. Deltas may rest on them, which makes the pack thin. */
  readonly thinBases?: RowSet | undefined;
  /** If given, deltas are made whole in a hurry, and kept there. */
  readonly hurried?: WholeForms;
  /** Asked of each row in turn. */
  readonly reform?: ((row: Row) => NewForm | undefined) | undefined;
  /** Told of each entry in turn. The placement's base is the canonical row of that object. */
  readonly onEntry?: (row: Row, placement: Placement) => void;
}

export interface WriteCounts {
  objects: number;
  deltas: number;
  /** Entries whose compressed data was copied as it is stored. */
  reused: number;
}

/**
 * Writes the given canonical rows as a pack, all but its checksum. They keep their stored order, so long
 * runs are copied untouched. Only a delta whose base the receiver will not have is inflated.
 */
export function writePack(
  reader: ObjectReader,
  rows: RowSet,
  output: PackOutput,
  options: WriteOptions,
): WriteCounts {
  const { table } = reader;
  const counts = { objects: rows.size, deltas: 0, reused: 0 };
  const newOffsets = new RowMap(0);
  const packsInChain = new RowMap(0);

  function usableBase(row: Row): Row {
    const base = table.canonical(table.base(row));
    if (!rows.has(base) && !options.thinBases?.has(base)) return NO_ROW;
    const packs = packsInChain.get(base) + (table.pack(base) === table.pack(row) ? 0 : 1);
    if (packs > MAX_PACKS_IN_CHAIN) return NO_ROW;
    if (packs > 0) packsInChain.set(row, packs);
    return base;
  }

  function deltaHeader(base: Row, size: number, offset: number) {
    counts.deltas++;
    const baseOffset = options.offsetDeltas ? newOffsets.get(base) : undefined;
    return baseOffset
      ? ({ kind: 'offset-delta', size, distance: offset - baseOffset } as const)
      : ({ kind: 'ref-delta', size, baseId: table.ids(base) } as const);
  }

  function placeAnew(row: Row, form: NewForm, offset: number): Placement {
    if (form === 'whole') return writeWhole(reader, row, output, offset, options.hurried);
    const { base, size, data } = form;
    const header = deltaHeader(base, size, offset);
    const bytes = encodeEntryHeader(header);
    output.write(bytes);
    output.write(data);
    const lengths = { length: bytes.length + data.length, headerLength: bytes.length, dataSize: size };
    return { offset, ...lengths, base, namesBaseById: header.kind === 'ref-delta' };
  }

  function place(row: Row, offset: number): Placement {
    const stored = table.placement(row);
    if (stored.base === NO_ROW) return copyEntry(table, row, output, { ...stored, offset });
    const base = usableBase(row);
    if (base === NO_ROW) return writeWhole(reader, row, output, offset, options.hurried);

    const header = deltaHeader(base, stored.dataSize, offset);
    const placement = { ...stored, offset, base, namesBaseById: header.kind === 'ref-delta' };
    const headerHolds =
      placement.namesBaseById === stored.namesBaseById &&
      (header.kind === 'ref-delta' || header.distance === stored.offset - table.offset(stored.base));
    if (headerHolds) return copyEntry(table, row, output, placement);

    const bytes = encodeEntryHeader(header);
    output.write(bytes);
    output.copy(table.pack(row), stored.offset + stored.headerLength, stored.offset + stored.length);
    const length = stored.length - stored.headerLength + bytes.length;
    return { ...placement, length, headerLength: bytes.length };
  }

  /** Nearly every entry of a clone passes this test, which allocates nothing. */
  function staysAsStored(row: Row, offset: number): boolean {
    const base = table.base(row);
    if (base === NO_ROW) return true;
    const baseOffset = newOffsets.get(base);
    return (
      options.offsetDeltas &&
      baseOffset > 0 &&
      offset - baseOffset === table.offset(row) - table.offset(base) &&
      !table.namesBaseById(row) &&
      packsInChain.get(base) === 0
    );
  }

  output.write(encodePackHeader(rows.size));
  let offset = PACK_HEADER_LENGTH;
  for (let row = rows.firstFrom(0); row !== NO_ROW; row = rows.firstFrom(row + 1)) {
    newOffsets.set(row, offset);
    if (!options.reform && !options.onEntry && staysAsStored(row, offset)) {
      output.copy(table.pack(row), table.offset(row), table.offset(row) + table.length(row));
      offset += table.length(row);
      counts.reused++;
      if (table.base(row) !== NO_ROW) counts.deltas++;
      continue;
    }
    const form = options.reform?.(row);
    const placement = form ? placeAnew(row, form, offset) : place(row, offset);
    if (!form && (placement.base !== NO_ROW || table.base(row) === NO_ROW)) counts.reused++;
    options.onEntry?.(row, placement);
    offset += placement.length;
  }
  return counts;
}

function copyEntry(table: ObjectTable, row: Row, output: PackOutput, placement: Placement): Placement {
  output.copy(table.pack(row), table.offset(row), table.offset(row) + placement.length);
  return placement;
}

function writeWhole(
  reader: ObjectReader,
  row: Row,
  output: PackOutput,
  offset: number,
  hurried?: WholeForms,
): Placement {
  const size = reader.table.size(row);
  const header = encodeEntryHeader({ kind: 'whole', type: reader.table.type(row), size });
  const make = () => deflate(reader.read(row), hurried && QUICK);
  output.write(header);
  let length = header.length;
  for (const chunk of hurried && size <= reader.memoryLimit
    ? [hurried(row, () => Buffer.concat([...make()]))]
    : make()) {
    output.write(chunk);
    length += chunk.length;
  }
  const headerLength = header.length;
  return { offset, length, headerLength, dataSize: size, base: NO_ROW, namesBaseById: false };
}
