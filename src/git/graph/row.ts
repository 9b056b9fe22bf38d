/** The number of a pack entry in an ObjectTable. Graph algorithms work on these, never on ids. */
export type Row = number;

export const NO_ROW: Row = -1;

/** A set of rows below a fixed bound, which iterates in ascending order. */
export class RowSet {
  size = 0;
  readonly #members: Uint8Array;

  constructor(bound: number) {
    this.#members = new Uint8Array(bound);
  }

  has(row: Row): boolean {
    return this.#members[row] === 1;
  }

  /** Returns whether the row is new to the set. */
  add(row: Row): boolean {
    if (this.#members[row] !== 0) return false;
    this.#members[row] = 1;
    this.size++;
    return true;
  }

  *[Symbol.iterator](): Generator<Row> {
    const members = this.#members;
    for (let row = members.indexOf(1); row >= 0; row = members.indexOf(1, row + 1)) yield row;
  }
}
