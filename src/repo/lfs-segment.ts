// A sorted run of a repository's LFS records, in a form that is searched as it is stored.
import { GitpailError } from '../errors.js';
import type { LfsRecord } from './documents.js';

const MAGIC = 'GPLS';
const FORMAT = 1;
const HEADER_LENGTH = 8;
/** Where each field of a record begins. The oid comes first. */
const [SIZE, TIME, COLLECTED] = [32, 38, 44];
export const RECORD_LENGTH = 48;

export class LfsSegment {
  readonly bytes: Buffer;

  private constructor(bytes: Buffer) {
    this.bytes = bytes;
  }

  static decode(key: string, bytes: Buffer, count: number): LfsSegment {
    const format =
      bytes.length >= HEADER_LENGTH && bytes.toString('latin1', 0, 4) === MAGIC && bytes.readUInt32BE(4);
    if (format && format > FORMAT) {
      throw new GitpailError('newer-format', `${key} has format ${format}: upgrade gitpail`);
    }
    if (format && bytes.length === startOf(count)) return new LfsSegment(bytes);
    throw new GitpailError('damaged', `${key} is not a list of ${count} LFS objects`);
  }

  static of(records: readonly LfsRecord[]): LfsSegment {
    const bytes = allocate(records.length);
    records
      .toSorted((a, b) => (a.oid < b.oid ? -1 : 1))
      .forEach(({ oid, size, time, collected = 0 }, index) => {
        const start = startOf(index);
        bytes.write(oid, start, 'hex');
        bytes.writeUIntBE(size, start + SIZE, 6);
        bytes.writeUIntBE(Date.parse(time), start + TIME, 6);
        bytes.writeUInt32BE(collected, start + COLLECTED);
      });
    return new LfsSegment(bytes);
  }

  get count(): number {
    return (this.bytes.length - HEADER_LENGTH) / RECORD_LENGTH;
  }

  find(oid: string): LfsRecord | undefined {
    const id = Buffer.from(oid, 'hex');
    const start = startOf(this.#placeOf(id));
    return id.equals(this.bytes.subarray(start, start + SIZE)) ? this.#recordAt(start) : undefined;
  }

  *records(): Generator<LfsRecord> {
    for (let index = 0; index < this.count; index++) yield this.#recordAt(startOf(index));
  }

  sizes(): number[] {
    return Array.from({ length: this.count }, (_, index) => this.bytes.readUIntBE(startOf(index) + SIZE, 6));
  }

  /** The records of both. Where both have an oid, `newer` wins. */
  under(newer: LfsSegment): LfsSegment {
    const merged = allocate(this.count + newer.count);
    let length = HEADER_LENGTH;
    let copied = HEADER_LENGTH;
    for (let index = 0; index < newer.count; index++) {
      const record = newer.bytes.subarray(startOf(index), startOf(index + 1));
      const id = record.subarray(0, SIZE);
      const place = startOf(this.#placeOf(id));
      length += this.bytes.copy(merged, length, copied, place);
      length += record.copy(merged, length);
      copied = id.equals(this.bytes.subarray(place, place + SIZE)) ? place + RECORD_LENGTH : place;
    }
    length += this.bytes.copy(merged, length, copied);
    return new LfsSegment(merged.subarray(0, length));
  }

  #recordAt(start: number): LfsRecord {
    const { bytes } = this;
    return {
      oid: bytes.toString('hex', start, start + SIZE),
      size: bytes.readUIntBE(start + SIZE, 6),
      time: new Date(bytes.readUIntBE(start + TIME, 6)).toISOString(),
      collected: bytes.readUInt32BE(start + COLLECTED) || undefined,
    };
  }

  /** The index of the first record that does not sort before `id`. Its first bytes nearly always decide. */
  #placeOf(id: Buffer): number {
    const { bytes } = this;
    const prefix = id.readUInt32BE(0);
    let low = 0;
    for (let high = this.count; low < high; ) {
      const middle = (low + high) >>> 1;
      const start = startOf(middle);
      const order = prefix - bytes.readUInt32BE(start) || id.compare(bytes, start, start + SIZE);
      if (order > 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function startOf(index: number): number {
  return HEADER_LENGTH + index * RECORD_LENGTH;
}

function allocate(count: number): Buffer {
  const bytes = Buffer.alloc(startOf(count));
  bytes.write(MAGIC, 'latin1');
  bytes.writeUInt32BE(FORMAT, 4);
  return bytes;
}
