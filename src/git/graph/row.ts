/** The number of a pack entry in an ObjectTable. Graph algorithms work on these, never on ids. */
export type Row = number;

export const NO_ROW: Row = -1;

// Both of these are kept in pages that are made when first written, so that small work on a large table stays small.
const PAGE_BITS = 10;
const PAGE_SIZE = 1 << PAGE_BITS;
const IN_PAGE = PAGE_SIZE - 1;

/** A set of rows, which iterates in ascending order. It never has NO_ROW. */
export class RowSet {
  size = 0;
  readonly #pages: (Uint8Array | undefined)[] = [];

  has(row: Row): boolean {
    const page = row >>> PAGE_BITS;
    return page < this.#pages.length && this.#pages[page]?.[row & IN_PAGE] === 1;
  }

  /** Returns whether the row is new to the set. */
  add(row: Row): boolean {
    if (row < 0) return false;
    const pages = this.#pages;
    while (pages.length <= row >> PAGE_BITS) pages.push(undefined);
    pages[row >> PAGE_BITS] ??= new Uint8Array(PAGE_SIZE);
    const page = pages[row >> PAGE_BITS];
    if (page?.[row & IN_PAGE] !== 0) return false;
    page[row & IN_PAGE] = 1;
    this.size++;
    return true;
  }

  /** The lowest member from `start` on, or NO_ROW. A loop over this is several times as fast as the iterator. */
  firstFrom(start: Row): Row {
    if (this.has(start)) return start;
    for (let page = start >> PAGE_BITS, from = start & IN_PAGE; page < this.#pages.length; page++, from = 0) {
      const found = this.#pages[page]?.indexOf(1, from) ?? -1;
      if (found >= 0) return (page << PAGE_BITS) + found;
    }
    return NO_ROW;
  }

  copy(): RowSet {
    const copy = new RowSet();
    copy.size = this.size;
    for (const page of this.#pages) copy.#pages.push(page?.slice());
    return copy;
  }

  /** The members from `start` on. */
  from(start: Row): RowSet {
    const rest = new RowSet();
    for (let row = this.firstFrom(start); row !== NO_ROW; row = this.firstFrom(row + 1)) rest.add(row);
    return rest;
  }

  *[Symbol.iterator](): Generator<Row> {
    for (let row = this.firstFrom(0); row !== NO_ROW; row = this.firstFrom(row + 1)) yield row;
  }
}

/** A number for each row. */
export class RowMap {
  readonly #usual: number;
  readonly #pages: (Float64Array | undefined)[] = [];

  /** `usual` is the number of every row that has been given none, and of NO_ROW. */
  constructor(usual: number) {
    this.#usual = usual;
  }

  get(row: Row): number {
    const page = row >>> PAGE_BITS;
    return page < this.#pages.length ? (this.#pages[page]?.[row & IN_PAGE] ?? this.#usual) : this.#usual;
  }

  set(row: Row, value: number): void {
    const pages = this.#pages;
    while (pages.length <= row >> PAGE_BITS) pages.push(undefined);
    const page = pages[row >> PAGE_BITS] ?? new Float64Array(PAGE_SIZE).fill(this.#usual);
    pages[row >> PAGE_BITS] = page;
    page[row & IN_PAGE] = value;
  }
}
