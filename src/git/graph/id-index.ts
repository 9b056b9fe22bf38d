import { randomInt } from 'node:crypto';
import { asBuffer } from '../io/local.js';
import type { MemoryKind } from './column.js';
import { NO_ROW, type Row } from './row.js';

/** An index that has stopped changing, as plain data. */
export interface FixedIds {
  readonly ids: Uint8Array;
  readonly slots: Int32Array;
  readonly multiplier: number;
}

/** Each row's id, and a hash table (open addressing, linear probing) from an id to the first row given it. */
export class IdIndex {
  readonly #length: number;
  /** Has the rows before `#split`. */
  #earlier: IdIndex | undefined;
  #split = 0;
  /** Random, so that nobody can prepare ids that all fall on one slot. */
  #multiplier = randomInt(2 ** 31) * 2 + 1;
  #ids: Buffer = Buffer.alloc(1024);
  #slots: Int32Array = new Int32Array(64).fill(NO_ROW);
  #used = 0;

  constructor(idLength: number, fixed?: FixedIds) {
    this.#length = idLength;
    if (!fixed) return;
    this.#split = fixed.ids.length / idLength;
    this.#earlier = new IdIndex(idLength);
    this.#earlier.#ids = asBuffer(fixed.ids);
    this.#earlier.#slots = fixed.slots;
    this.#earlier.#multiplier = fixed.multiplier;
  }

  /** Makes room for so many rows in all, which saves growing in steps. */
  reserve(count: number, Memory: MemoryKind): void {
    const size = this.#offsetOf(count);
    if (Memory !== SharedArrayBuffer && size <= 2 * this.#ids.length) return;
    const ids = Buffer.from(new Memory(size));
    this.#ids.copy(ids);
    this.#ids = ids;
    this.#grow(Math.max(this.#slots.length, 2 ** (32 - Math.clz32(2 * (count - this.#split) + 1))), Memory);
  }

  fix(count: number): FixedIds {
    return { ids: this.bytes(0, count), slots: this.#slots, multiplier: this.#multiplier };
  }

  /** The ids of a run of one pack's rows, back to back. */
  bytes(first: Row, end: Row = first + 1): Buffer {
    if (this.#earlier && first < this.#split) return this.#earlier.bytes(first, end);
    return this.#ids.subarray(this.#offsetOf(first), this.#offsetOf(end));
  }

  /** Looks up the id that begins at `start`. */
  find(source: Buffer, start: number): Row {
    const earlier = this.#earlier?.find(source, start) ?? NO_ROW;
    return earlier === NO_ROW ? (this.#slots[this.#slotFor(source, start)] ?? NO_ROW) : earlier;
  }

  /** Records a row's id without making the row one that `find` returns. */
  store(row: Row, source: Buffer, start: number): void {
    const offset = this.#offsetOf(row);
    if (offset + this.#length > this.#ids.length) {
      const grown = Buffer.alloc(2 * (offset + this.#length));
      this.#ids.copy(grown);
      this.#ids = grown;
    }
    for (let at = 0; at < this.#length; at++) this.#ids[offset + at] = source[start + at] ?? 0;
  }

  /** Makes a stored id findable, unless another row has it already. Returns the row that `find` gives. */
  publish(row: Row): Row {
    const earlier = this.#earlier?.find(this.#ids, this.#offsetOf(row)) ?? NO_ROW;
    if (earlier !== NO_ROW) return earlier;
    const slot = this.#slotOfRow(row);
    const first = this.#slots[slot] ?? NO_ROW;
    if (first !== NO_ROW) return first;
    this.#slots[slot] = row;
    if (++this.#used * 2 > this.#slots.length) this.#grow(2 * this.#slots.length, ArrayBuffer);
    return row;
  }

  /**
   * Takes back the last rows to have been published. No earlier row's probe passes over them, so their
   * slots can simply be emptied.
   */
  unpublish(rows: readonly Row[]): void {
    for (const slot of Int32Array.from(rows, (row) => this.#slotOfRow(row))) this.#slots[slot] = NO_ROW;
    this.#used -= rows.length;
  }

  #slotOfRow(row: Row): number {
    return this.#slotFor(this.#ids, this.#offsetOf(row));
  }

  #offsetOf(row: Row): number {
    return (row - this.#split) * this.#length;
  }

  /** The slot that holds the id, or the empty one where it belongs. */
  #slotFor(source: Buffer, start: number): number {
    const mask = this.#slots.length - 1;
    const mixed = Math.imul(source.readInt32LE(start), this.#multiplier) ^ source.readInt32LE(start + 4);
    for (let slot = Math.imul(mixed, this.#multiplier) >>> Math.clz32(mask); ; slot = (slot + 1) & mask) {
      const row = this.#slots[slot] ?? NO_ROW;
      if (row === NO_ROW) return slot;
      const offset = this.#offsetOf(row);
      let equal = 0;
      while (equal < this.#length && this.#ids[offset + equal] === source[start + equal]) equal++;
      if (equal === this.#length) return slot;
    }
  }

  #grow(slots: number, Memory: MemoryKind): void {
    // In ascending order, which is what `unpublish` relies on.
    const rows = this.#slots.filter((row) => row !== NO_ROW).sort();
    this.#slots = new Int32Array(new Memory(4 * slots)).fill(NO_ROW);
    for (const row of rows) this.#slots[this.#slotOfRow(row)] = row;
  }
}
