import { enforceLimit, type Limits } from '../../limits.js';
import { Column } from '../graph/column.js';
import type { Row } from '../graph/row.js';

/** Holds a pack that is being indexed to the limits, by what its entries declare and before the work is done. */
export class Tally {
  readonly #limits: Limits;
  readonly #first: Row;
  readonly #depths = new Column(Int32Array);
  #inflated = 0;

  constructor(limits: Limits, first: Row) {
    this.#limits = limits;
    this.#first = first;
  }

  expectEntries(count: number): void {
    enforceLimit(this.#limits, 'maxObjects', count, "the pack's number of objects");
  }

  /** For an entry's data, and again for the result if that is a delta. */
  expectBytes(size: number): void {
    this.#inflated += size;
    enforceLimit(this.#limits, 'maxObjectSize', size, "an object's size");
    enforceLimit(this.#limits, 'maxInflatedSize', this.#inflated, "the pack's size once inflated");
  }

  /** A base in an earlier pack counts as whole. */
  expectDelta(row: Row, base: Row): void {
    const depth = 1 + (base < this.#first ? 0 : this.#depths.get(base - this.#first));
    enforceLimit(this.#limits, 'maxDeltaDepth', depth, 'the length of a chain of deltas');
    this.#depths.set(row - this.#first, depth);
  }
}
