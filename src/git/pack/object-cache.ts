import { type Row, RowMap } from '../graph/row.js';
import { SPARE_SIZE, type Spares } from '../io/spares.js';

const CAPACITY = 32 * SPARE_SIZE;
/** Each object follows its size. */
const PREFIX = 4;

interface Segment {
  readonly bytes: Buffer;
  /** How much the cache had taken before this one. */
  readonly born: number;
  used: number;
  /** The number of the last loan from it. */
  loan: number;
}

/**
 * The latest objects, packed into a ring of segments that are used again. A history is gigabytes of versions that are
 * each needed for a moment, and a Buffer for each would cost more than hashing it does.
 */
export class ObjectCache {
  /** The segment's number times SPARE_SIZE, plus the offset in it. An object that is larger has a segment to itself. */
  readonly #places = new RowMap(-1);
  /** Oldest first. */
  readonly #ring: Segment[] = [];
  readonly #spares: Spares;
  #dropped = 0;
  #taken = 0;
  #loan = 1;

  constructor(spares: Spares) {
    this.#spares = spares;
  }

  /** The result is valid until the next call but one. */
  get(row: Row): Buffer | undefined {
    const place = this.#places.get(row);
    const segment = this.#segmentAt(place);
    if (!segment) return undefined;
    const start = (place % SPARE_SIZE) + PREFIX;
    const content = segment.bytes.subarray(start, start + segment.bytes.readUInt32LE(start - PREFIX));
    if (this.#taken - segment.born < 0.75 * CAPACITY) return content;
    return this.add(row, content.length, (younger) => content.copy(younger));
  }

  add(row: Row, size: number, fill: (content: Buffer) => void): Buffer {
    const segment = this.#segmentFor(PREFIX + size);
    const start = segment.bytes.writeUInt32LE(size, segment.used);
    const content = segment.bytes.subarray(start, start + size);
    fill(content);
    this.#places.set(row, (this.#dropped + this.#ring.length - 1) * SPARE_SIZE + segment.used);
    segment.used = start + size;
    return content;
  }

  /** Keeps what `get` or `add` has just given valid until `endLoans`: its segment is left to the garbage collector. */
  lend(row: Row): void {
    const segment = this.#segmentAt(this.#places.get(row));
    if (segment) segment.loan = this.#loan;
  }

  endLoans(): void {
    this.#loan++;
  }

  clear(): void {
    while (this.#ring.length > 0) this.#dropOldest();
  }

  #segmentAt(place: number): Segment | undefined {
    const index = Math.floor(place / SPARE_SIZE) - this.#dropped;
    return index < 0 ? undefined : this.#ring[index];
  }

  #segmentFor(size: number): Segment {
    const last = this.#ring.at(-1);
    if (last && last.used + size <= SPARE_SIZE) return last;
    // It is taken before any is dropped, so the object that the new one is made from is never overwritten.
    const bytes = size <= SPARE_SIZE ? this.#spares.take() : Buffer.allocUnsafeSlow(size);
    const segment = { bytes, born: this.#taken, used: 0, loan: 0 };
    this.#taken += bytes.length;
    this.#ring.push(segment);
    while (this.#ring.length > 1 && this.#taken - (this.#ring[0]?.born ?? 0) > CAPACITY) this.#dropOldest();
    return segment;
  }

  #dropOldest(): void {
    const segment = this.#ring.shift();
    this.#dropped++;
    if (segment && segment.loan !== this.#loan) this.#spares.give(segment.bytes);
  }
}
