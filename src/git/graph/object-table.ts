import { idLength, type ObjectFormat, type Oid } from '../object-id.js';
import { type ObjectType, TYPE_CODES, typeOfCode } from '../objects/type.js';
import { Column, type MemoryKind, type Numbers, type NumbersKind } from './column.js';
import { type FixedIds, IdIndex } from './id-index.js';
import { NO_ROW, type Row } from './row.js';

/** Where an entry lies in its pack, and how it is stored. */
export interface Placement {
  readonly offset: number;
  /** Header and compressed data together. */
  readonly length: number;
  readonly headerLength: number;
  /** The inflated size of the entry's data: the object, or the delta. */
  readonly dataSize: number;
  /** A delta's base, or NO_ROW. */
  readonly base: Row;
  /** Whether a delta names its base by id, and not by distance. */
  readonly namesBaseById: boolean;
}

/** The rows of a repository's first pack, in memory that any number of threads can read. */
export interface SharedPack {
  readonly columns: readonly Numbers[];
  readonly links: Numbers;
  readonly ids: FixedIds;
}

/**
 * Every entry of a list of packs, a row each, in the order of the packs and of the entries within them.
 * The data is held in columns, about 90 bytes a row, because there can be millions.
 *
 * An object can be in several packs. The first row to be given an id is its *canonical* row, and the only
 * one that look-ups and links lead to. So a later pack can never shadow an object.
 */
export class ObjectTable {
  readonly format: ObjectFormat;
  readonly idLength: number;
  rowCount = 0;

  readonly #packs: { firstRow: Row; firstLink: number }[] = [];
  readonly #ids: IdIndex;
  /** Those below that have a value for each row. */
  readonly #columns: Column[] = [];
  readonly #pack: Column;
  readonly #offset: Column;
  readonly #length: Column;
  readonly #headerLength: Column;
  readonly #dataSize: Column;
  readonly #base: Column;
  readonly #namesBaseById: Column;
  readonly #type: Column;
  readonly #size: Column;
  readonly #canonical: Column;
  readonly #linkStart: Column;
  readonly #linkEnd: Column;
  readonly #links: Column;
  #linkCount = 0;

  /** With `shared`, it begins with that pack, which cannot be dropped. */
  constructor(format: ObjectFormat, shared?: SharedPack) {
    this.format = format;
    this.idLength = idLength(format);
    this.#ids = new IdIndex(this.idLength, shared?.ids);
    const column = (Kind: NumbersKind) => {
      const made = new Column(Kind, shared?.columns[this.#columns.length]);
      this.#columns.push(made);
      return made;
    };
    this.#pack = column(Int32Array);
    this.#offset = column(Float64Array);
    this.#length = column(Float64Array);
    this.#headerLength = column(Uint8Array);
    this.#dataSize = column(Float64Array);
    this.#base = column(Int32Array);
    this.#namesBaseById = column(Uint8Array);
    this.#type = column(Uint8Array);
    this.#size = column(Float64Array);
    this.#canonical = column(Int32Array);
    this.#linkStart = column(Int32Array);
    this.#linkEnd = column(Int32Array);
    this.#links = new Column(Int32Array, shared?.links);
    if (!shared) return;
    this.beginPack();
    this.rowCount = shared.ids.ids.length / this.idLength;
    this.#linkCount = shared.links.length;
  }

  /** `fill` adds one pack, with so many rows and at most so many links. */
  static share(
    format: ObjectFormat,
    rows: number,
    links: number,
    fill: (table: ObjectTable) => void,
  ): SharedPack {
    const table = new ObjectTable(format);
    table.reserve(rows, SharedArrayBuffer);
    table.#links.reserve(links, SharedArrayBuffer);
    fill(table);
    return {
      columns: table.#columns.map((column) => column.first(table.rowCount)),
      links: table.#links.first(table.#linkCount),
      ids: table.#ids.fix(table.rowCount),
    };
  }

  /** Makes room for so many more rows. */
  reserve(rows: number, Memory: MemoryKind = ArrayBuffer): void {
    for (const part of [...this.#columns, this.#ids]) part.reserve(this.rowCount + rows, Memory);
  }

  get packCount(): number {
    return this.#packs.length;
  }

  /** Rows added from now on belong to a new pack. Returns that pack's number. */
  beginPack(): number {
    return this.#packs.push({ firstRow: this.rowCount, firstLink: this.#linkCount }) - 1;
  }

  rowsOf(pack: number): { first: Row; end: Row } {
    const start = (index: number) => this.#packs[index]?.firstRow ?? this.rowCount;
    return { first: start(pack), end: start(pack + 1) };
  }

  /** Drops all but the first `packCount` packs. */
  truncate(packCount: number): void {
    const [dropped] = this.#packs.splice(packCount);
    if (!dropped) return;
    const published: Row[] = [];
    for (let row = dropped.firstRow; row < this.rowCount; row++) {
      if (this.canonical(row) === row) published.push(row);
    }
    this.#ids.unpublish(published);
    this.rowCount = dropped.firstRow;
    this.#linkCount = dropped.firstLink;
  }

  /** Adds an entry whose object is not known yet. Only a table that is filled on demand names the pack. */
  addEntry(placement: Placement, pack = this.#packs.length - 1): Row {
    const row = this.rowCount++;
    this.#pack.set(row, pack);
    this.#offset.set(row, placement.offset);
    this.#length.set(row, placement.length);
    this.#headerLength.set(row, placement.headerLength);
    this.#dataSize.set(row, placement.dataSize);
    this.#base.set(row, placement.base);
    this.#namesBaseById.set(row, placement.namesBaseById ? 1 : 0);
    this.#type.set(row, 0);
    this.#canonical.set(row, NO_ROW);
    this.#linkStart.set(row, 0);
    this.#linkEnd.set(row, 0);
    return row;
  }

  setBase(row: Row, base: Row): void {
    this.#base.set(row, base);
  }

  /** Says which object an entry holds; its id begins at `idStart` in `ids`. */
  identify(row: Row, type: ObjectType, size: number, ids: Buffer, idStart = 0): void {
    this.describe(row, type, size);
    this.#ids.store(row, ids, idStart);
    this.#canonical.set(row, this.#ids.publish(row));
  }

  /** The same for an entry that its pack holds only as a base for deltas. It never becomes canonical. */
  identifyBorrowed(row: Row, type: ObjectType, size: number, ids: Buffer, idStart = 0): void {
    this.describe(row, type, size);
    this.#ids.store(row, ids, idStart);
    this.#canonical.set(row, this.#ids.find(ids, idStart));
  }

  /** As much as is known of an object whose id is still being worked out. */
  describe(row: Row, type: ObjectType, size: number): void {
    this.#type.set(row, TYPE_CODES[type]);
    this.#size.set(row, size);
  }

  /** See links.ts for what a row's links are. */
  setLinks(row: Row, links: Iterable<Row>): void {
    this.#linkStart.set(row, this.#linkCount);
    for (const link of links) this.#links.set(this.#linkCount++, link);
    this.#linkEnd.set(row, this.#linkCount);
  }

  /** The canonical row of the id that begins at `start`, or NO_ROW. */
  findId(source: Buffer, start = 0): Row {
    return this.#ids.find(source, start);
  }

  find(oid: Oid): Row {
    return this.findId(Buffer.from(oid, 'hex'));
  }

  /** The ids of a run of rows, back to back. */
  ids(first: Row, end: Row = first + 1): Buffer {
    return this.#ids.bytes(first, end);
  }

  oid(row: Row): Oid {
    return this.ids(row).toString('hex');
  }

  isIdentified(row: Row): boolean {
    return this.#type.get(row) !== 0;
  }

  type(row: Row): ObjectType {
    const type = typeOfCode(this.#type.get(row));
    if (!type) throw new RangeError(`row ${row} holds no known object`);
    return type;
  }

  /** Commits and tags have links; trees and blobs have none. */
  hasLinks(row: Row): boolean {
    const code = this.#type.get(row);
    return code === TYPE_CODES.commit || code === TYPE_CODES.tag;
  }

  size(row: Row): number {
    return this.#size.get(row);
  }

  canonical(row: Row): Row {
    return this.#canonical.get(row);
  }

  pack(row: Row): number {
    return this.#pack.get(row);
  }

  offset(row: Row): number {
    return this.#offset.get(row);
  }

  length(row: Row): number {
    return this.#length.get(row);
  }

  namesBaseById(row: Row): boolean {
    return this.#namesBaseById.get(row) === 1;
  }

  base(row: Row): Row {
    return this.#base.get(row);
  }

  placement(row: Row): Placement {
    return {
      offset: this.#offset.get(row),
      length: this.#length.get(row),
      headerLength: this.#headerLength.get(row),
      dataSize: this.#dataSize.get(row),
      base: this.#base.get(row),
      namesBaseById: this.#namesBaseById.get(row) === 1,
    };
  }

  linkCount(row: Row): number {
    return this.#linkEnd.get(row) - this.#linkStart.get(row);
  }

  link(row: Row, index: number): Row {
    return this.#links.get(this.#linkStart.get(row) + index);
  }
}
