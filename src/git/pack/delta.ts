// A delta is the base's size, the result's size, and instructions that each copy a range of the base
// or insert bytes of their own. See "Deltified representation" in gitformat-pack(5).
import { GitpailError } from '../../errors.js';
import type { Content, Sink } from '../io/content.js';
import { ByteCursor, MAX_VARINT_LENGTH } from '../io/varint.js';

/** The two sizes. */
export const MAX_DELTA_HEADER = 2 * MAX_VARINT_LENGTH;

/** Git refuses anything shorter, even a sound delta with an empty result. */
export const SHORTEST_DELTA = 4;

const LONGEST_INSTRUCTION = 0x80;
const WINDOW = 64 * 1024;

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
  const baseLength = base.length;
  if (cursor.varint() !== baseLength) {
    throw new GitpailError('bad-pack', 'its delta was made for a base of another size');
  }
  let remaining = cursor.varint();

  for (let offset = cursor.offset; offset < delta.length; ) {
    const bytes = windowOf(delta, offset);
    const isLast = offset + bytes.length === delta.length;
    let at = 0;
    for (const stop = isLast ? bytes.length : bytes.length - LONGEST_INSTRUCTION; at < stop; ) {
      const instruction = bytes[at++] ?? 0;
      if (instruction < 0x80) {
        if (instruction === 0 || instruction > remaining || at + instruction > bytes.length)
          throw malformed();
        result.append(bytes, at, at + instruction);
        at += instruction;
        remaining -= instruction;
        continue;
      }
      // Two little-endian numbers, with a bit in the instruction for each of their bytes that is not left out as zero.
      let start = 0;
      let length = 0;
      if (instruction & 0x01) start = bytes[at++] ?? 0;
      if (instruction & 0x02) start |= (bytes[at++] ?? 0) << 8;
      if (instruction & 0x04) start |= (bytes[at++] ?? 0) << 16;
      if (instruction & 0x08) start += (bytes[at++] ?? 0) * 2 ** 24;
      if (instruction & 0x10) length = bytes[at++] ?? 0;
      if (instruction & 0x20) length |= (bytes[at++] ?? 0) << 8;
      if (instruction & 0x40) length |= (bytes[at++] ?? 0) << 16;
      length ||= 0x10000;
      if (at > bytes.length || length > remaining || start + length > baseLength) throw malformed();
      result.append(base, start, start + length);
      remaining -= length;
    }
    offset += at;
  }
  if (remaining > 0) throw malformed();
}

/** All the rest of a delta that is in memory, or the next part of one in a file. */
function windowOf(delta: Content, offset: number): Buffer {
  if (Buffer.isBuffer(delta)) return delta.subarray(offset);
  const window = Buffer.allocUnsafe(Math.min(WINDOW, delta.length - offset));
  delta.copy(window, 0, offset, offset + window.length);
  return window;
}
