import type { Row } from '../graph/row.js';
import { SPARE_SIZE, type Spares } from '../io/spares.js';

const CAPACITY = 32 * SPARE_SIZE;
/** Each costs memory besides its bytes. */
const MAX_OBJECTS_IN_SEGMENT = 1024;

interface Segment {
  readonly bytes: Buffer;
  /** How much the cache had taken before this one. */
  readonly born: number;
  readonly rows: Row[];
  used: number;
  /** The number of the last loan from it. */
  loan: number;
}

/**
 * The latest objects, packed into a ring of segments that are used again. A history is gigabytes of versions that are
 * each needed for a moment, and a Buffer for each would cost more than hashing it does.
 */
export class ObjectCache {
  readonly #entries = new Map<Row, { readonly segment: Segment; readonly content: Buffer }>();
  /** Oldest first. */
  readonly #ring: Segment[] = [];
  readonly #spares: Spares;
  #taken = 0;
  #loan = 1;

  constructor(spares: Spares) {
    this.#spares = spares;
  }

  /** The result is valid until the next call but one. */
  get(row: Row): Buffer | undefined {
    const entry = this.#entries.get(row);
    if (!entry || this.#taken - entry.segment.born < 0.75 * CAPACITY) return entry?.content;
    return this.add(row, entry.content.length, (content) => entry.content.copy(content));
  }

  add(row: Row, size: number, fill: (content: Buffer) => void): Buffer {
    const segment = this.#segmentFor(size);
    const content = segment.bytes.subarray(segment.used, segment.used + size);
    fill(content);
    segment.used += size;
    segment.rows.push(row);
    this.#entries.set(row, { segment, content });
    return content;
  }

  /** Keeps what `get` or `add` has just given valid until `endLoans`: its segment is left to the garbage collector. */
  lend(row: Row): void {
    const segment = this.#entries.get(row)?.segment;
    if (segment) segment.loan = this.#loan;
  }

  endLoans(): void {
    this.#loan++;
  }

  clear(): void {
    while (this.#ring.length > 0) this.#dropOldest();
  }

  #segmentFor(size: number): Segment {
    const last = this.#ring.at(-1);
    if (last && last.used + size <= last.bytes.length && last.rows.length < MAX_OBJECTS_IN_SEGMENT)
      return last;
    // It is taken before any is dropped, so the object that the new one is made from is never overwritten.
    const bytes = size <= SPARE_SIZE ? this.#spares.take() : Buffer.allocUnsafeSlow(size);
    const segment = { bytes, born: this.#taken, rows: [], used: 0, loan: 0 };
    this.#taken += bytes.length;
    this.#ring.push(segment);
    while (this.#ring.length > 1 && this.#taken - (this.#ring[0]?.born ?? 0) > CAPACITY) this.#dropOldest();
    return segment;
  }

  #dropOldest(): void {
    const segment = this.#ring.shift();
    if (!segment) return;
    for (const row of segment.rows)
      if (this.#entries.get(row)?.segment === segment) this.#entries.delete(row);
    if (segment.loan !== this.#loan) this.#spares.give(segment.bytes);
  }
}
