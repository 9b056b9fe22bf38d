// Deltas: a maker and a naive reader.
import { nudge } from '../mutate.js';

/** A delta that truly gives more is passed over: it is for the server's limits to refuse. */
export const MAX_RESULT = 2 ** 20;
export const TOO_LARGE = Symbol('too large');

export const varint = (value) =>
  value < 128 ? [value] : [0x80 | (value % 128), ...varint(Math.floor(value / 128))];

/** Reads from `input.bytes` at `input.at`. Like the product, it takes at most 8 bytes and 53 bits. */
export function readVarint(input) {
  let value = 0;
  for (let index = 0; index < 8 && input.at < input.bytes.length; index++) {
    const byte = input.bytes[input.at++];
    value += (byte % 128) * 128 ** index;
    if (byte < 128) return value < 2 ** 53 ? value : undefined;
  }
  return undefined;
}

/** Each step is `{start, length}` to copy, or bytes to insert. With `random`, a number may come out wrong. */
export function encodeDelta(baseLength, steps, random) {
  const maybe = (value) => (random?.oneIn(12) ? nudge(random, value) : value);
  const instructions = steps.flatMap((step) => {
    if (Buffer.isBuffer(step)) return [step.length, ...step];
    const fields = Buffer.alloc(7);
    fields.writeUInt32LE(maybe(step.start) % 2 ** 32);
    fields.writeUIntLE(step.length === 0x10000 ? 0 : maybe(step.length) % 2 ** 24, 4, 3);
    return [
      fields.reduce((bits, byte, index) => bits | (byte ? 1 << index : 0), 0x80),
      ...fields.filter(Boolean),
    ];
  });
  const size = steps.reduce((sum, { length }) => sum + length, 0);
  return Buffer.from([...varint(maybe(baseLength)), ...varint(maybe(size)), ...instructions]);
}

/** Copies what the two begin with, and inserts the rest. */
export function stepsBetween(base, result) {
  let shared = 0;
  while (shared < result.length && base[shared] === result[shared]) shared++;
  const steps = shared > 0 ? [{ start: 0, length: shared }] : [];
  for (let at = shared; at < result.length; at += 127) steps.push(result.subarray(at, at + 127));
  return steps;
}

/** Git refuses any delta of under four bytes. */
export function readDelta(base, bytes) {
  const input = { bytes, at: 0 };
  const [baseLength, size] = [readVarint(input), readVarint(input)];
  if (bytes.length < 4 || baseLength !== base.length || size === undefined) return undefined;
  const pieces = [];
  let total = 0;
  while (input.at < bytes.length) {
    const code = bytes[input.at++];
    let [source, start, length] = [bytes, input.at, code];
    if (code < 128) input.at += code;
    else {
      const fields = Buffer.alloc(7).map((_, index) => (code & (1 << index) ? bytes[input.at++] : 0));
      [source, start, length] = [base, fields.readUInt32LE(), fields.readUIntLE(4, 3) || 0x10000];
    }
    total += length;
    if (code === 0 || input.at > bytes.length || start + length > source.length || total > size)
      return undefined;
    if (total > MAX_RESULT) return TOO_LARGE;
    pieces.push(source.subarray(start, start + length));
  }
  return total === size ? Buffer.concat(pieces) : undefined;
}
