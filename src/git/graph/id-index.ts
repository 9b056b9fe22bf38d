import { randomInt } from 'node:crypto';
import { NO_ROW, type Row } from './row.js';

/** Each row's id, and a hash table (open addressing, linear probing) from an id to the first row given it. */
export class IdIndex {
  readonly #length: number;
  /** Random, so that nobody can prepare ids that all fall on one slot. */
  readonly #multiplier = randomInt(2 ** 31) * 2 + 1;
  #ids = Buffer.alloc(1024);
  #slots = new Int32Array(64).fill(NO_ROW);
  #used = 0;

  constructor(idLength: number) {
    this.#length = idLength;
  }

  /** The ids of a run of rows, back to back. */
  bytes(first: Row, end: Row = first + 1): Buffer {
    return this.#ids.subarray(first * this.#length, end * this.#length);
  }

  /** Looks up the id that begins at `start`. */
  find(source: Buffer, start: number): Row {
    return this.#slots[this.#slotFor(source, start)] ?? NO_ROW;
  }

  /** Records a row's id without making the row one that `find` returns. */
  store(row: Row, source: Buffer, start: number): void {
    const offset = row * this.#length;
    if (offset + this.#length > this.#ids.length) {
      const grown = Buffer.alloc(2 * (offset + this.#length));
      this.#ids.copy(grown);
      this.#ids = grown;
    }
    for (let at = 0; at < this.#length; at++) this.#ids[offset + at] = source[start + at] ?? 0;
  }

  /** Makes a stored id findable, unless another row has it already. Returns the row that `find` gives. */
  publish(row: Row): Row {
    const slot = this.#slotOfRow(row);
    const first = this.#slots[slot] ?? NO_ROW;
    if (first !== NO_ROW) return first;
    this.#slots[slot] = row;
    if (++this.#used * 2 > this.#slots.length) this.#grow();
    return row;
  }

  /**
   * Takes back the last rows to have been published. No earlier row's probe passes over them, so their
   * slots can simply be emptied.
   */
  unpublish(rows: readonly Row[]): void {
    const slots = rows.map((row) => this.#slotOfRow(row));
    for (const slot of slots) this.#slots[slot] = NO_ROW;
    this.#used -= slots.length;
  }

  #slotOfRow(row: Row): number {
    return this.#slotFor(this.#ids, row * this.#length);
  }

  /** The slot that holds the id, or the empty one where it belongs. */
  #slotFor(source: Buffer, start: number): number {
    const mask = this.#slots.length - 1;
    const mixed = Math.imul(source.readInt32LE(start), this.#multiplier) ^ source.readInt32LE(start + 4);
    for (let slot = Math.imul(mixed, this.#multiplier) >>> Math.clz32(mask); ; slot = (slot + 1) & mask) {
      const row = this.#slots[slot] ?? NO_ROW;
      if (row === NO_ROW) return slot;
      const offset = row * this.#length;
      let equal = 0;
      while (equal < this.#length && this.#ids[offset + equal] === source[start + equal]) equal++;
      if (equal === this.#length) return slot;
    }
  }

  #grow(): void {
    // In ascending order, which is what `unpublish` relies on.
    const rows = this.#slots.filter((row) => row !== NO_ROW).sort();
    this.#slots = new Int32Array(this.#slots.length * 2).fill(NO_ROW);
    for (const row of rows) this.#slots[this.#slotOfRow(row)] = row;
  }
}
