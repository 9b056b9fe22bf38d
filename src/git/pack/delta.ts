// A delta is the base's size, the result's size, and instructions that each copy a range of the base
// or insert bytes of their own. See "Deltified representation" in gitformat-pack(5).
import { GitpailError } from '../../errors.js';
import type { Content, Sink } from '../io/content.js';
import { ByteCursor, MAX_VARINT_LENGTH } from '../io/varint.js';

/** The two sizes. */
export const MAX_DELTA_HEADER = 2 * MAX_VARINT_LENGTH;

/** Git refuses anything shorter, even a sound delta with an empty result. */
export const SHORTEST_DELTA = 4;

const malformed = () => new GitpailError('bad-pack', 'its delta is malformed');

export function deltaResultSize(delta: Content): number {
  const cursor = new ByteCursor(delta, 0, malformed);
  cursor.varint();
  return cursor.varint();
}

/** Appends exactly `deltaResultSize(delta)` bytes to `result`, or throws. */
export function applyDelta(base: Content, delta: Content, result: Sink): void {
  if (delta.length < SHORTEST_DELTA) throw malformed();
  const cursor = new ByteCursor(delta, 0, malformed);
  if (cursor.varint() !== base.length) {
    throw new GitpailError('bad-pack', 'its delta was made for a base of another size');
  }
  let remaining = cursor.varint();

  while (cursor.offset < delta.length) {
    const instruction = cursor.byte();
    const copying = instruction >= 0x80;
    const source = copying ? base : delta;
    const start = copying ? readSparse(cursor, instruction & 0x0f) : cursor.offset;
    const length = copying ? readSparse(cursor, (instruction >> 4) & 0x07) || 0x10000 : instruction;
    if (length === 0 || length > remaining || start + length > source.length) throw malformed();

    result.append(source, start, start + length);
    remaining -= length;
    if (!copying) cursor.offset += length;
  }
  if (remaining > 0) throw malformed();
}

/** A little-endian number whose zero bytes are left out; `present` has a bit for each byte that is there. */
function readSparse(cursor: ByteCursor, present: number): number {
  let value = 0;
  for (let bits = present, scale = 1; bits !== 0; bits >>= 1, scale *= 256) {
    if (bits & 1) value += cursor.byte() * scale;
  }
  return value;
}
