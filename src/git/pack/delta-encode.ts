// Makes a delta, in the format that delta.ts reads.
import { equalRun } from '../io/equal-run.js';
import { MAX_VARINT_LENGTH, writeVarint } from '../io/varint.js';
import { SHORTEST_DELTA } from './delta.js';

/** The base is indexed in blocks of this length, so a match of twice that is never missed. */
const BLOCK = 16;
const MULTIPLIER = 0x01000193;
/** What the first byte of a block has been multiplied by. */
const FIRST_WEIGHT = Array<number>(BLOCK - 1)
  .fill(MULTIPLIER)
  .reduce((a, b) => Math.imul(a, b));
/** Keeps a base that repeats itself from taking quadratic time. */
const MAX_TRIES = 16;
/** An instruction to copy takes about this many bytes itself. */
const SHORTEST_COPY = 8;
const LONGEST_INSERT = 0x7f;
/** The format allows more, but git never writes more, and so not every reader has met it. */
const LONGEST_COPY = 0x10000;

/** Undefined if it would have over `maxSize` bytes, or too few for git. The base must be under 4 GiB. */
export function encodeDelta(base: Buffer, target: Buffer, maxSize: number): Buffer | undefined {
  const delta = new DeltaWriter(base, target, maxSize);
  // Most edits leave both ends alone, and those need no index.
  const prefix = equalRun(base, 0, target, 0);
  const suffix = equalRunBack(
    base,
    base.length,
    target,
    target.length,
    Math.min(base.length, target.length) - prefix,
  );
  const end = target.length - suffix;
  delta.copy(0, 0, prefix);

  const index = new BlockIndex(base, prefix, base.length - suffix);
  for (let at = prefix, hash = hashAt(target, at); at + BLOCK <= end; ) {
    const { start, length } = index.longestMatch(hash, target, at);
    if (length < BLOCK) {
      if (!delta.hasRoomFor(at - 2 * BLOCK)) return undefined;
      hash =
        Math.imul(hash - Math.imul(target[at] ?? 0, FIRST_WEIGHT), MULTIPLIER) + (target[at + BLOCK] ?? 0);
      at++;
      continue;
    }
    const back = equalRunBack(base, start, target, at, Math.min(start, at - delta.covered));
    const stop = Math.min(end, at + length);
    delta.copy(start - back, at - back, stop - at + back);
    at = stop;
    hash = hashAt(target, at);
  }
  delta.copy(base.length - suffix, end, suffix);
  return delta.finish();
}

function hashAt(bytes: Buffer, start: number): number {
  let hash = 0;
  for (let at = start; at < start + BLOCK; at++) hash = Math.imul(hash, MULTIPLIER) + (bytes[at] ?? 0);
  return hash;
}

function equalRunBack(a: Buffer, aEnd: number, b: Buffer, bEnd: number, most: number): number {
  let run = 0;
  while (run < most && a[aEnd - run - 1] === b[bEnd - run - 1]) run++;
  return run;
}

const NO_MATCH = { start: 0, length: 0 };

/** A hash table of a range's blocks, with a chain for each bucket. Blocks count from 1, so that 0 is none. */
class BlockIndex {
  readonly #bytes: Buffer;
  readonly #start: number;
  readonly #shift: number;
  readonly #heads: Int32Array;
  readonly #next: Int32Array;

  constructor(bytes: Buffer, start: number, end: number) {
    const count = Math.floor((end - start) / BLOCK);
    this.#bytes = bytes;
    this.#start = start;
    this.#shift = Math.clz32(2 * count + 1);
    this.#heads = new Int32Array(2 ** (32 - this.#shift));
    this.#next = new Int32Array(count + 1);
    // Backwards, so that of equal blocks the first, which can match furthest, is tried first.
    for (let block = count; block > 0; block--) {
      const bucket = this.#bucketOf(hashAt(bytes, start + (block - 1) * BLOCK));
      this.#next[block] = this.#heads[bucket] ?? 0;
      this.#heads[bucket] = block;
    }
  }

  longestMatch(hash: number, target: Buffer, at: number): { start: number; length: number } {
    let best = NO_MATCH;
    let block = this.#heads[this.#bucketOf(hash)] ?? 0;
    for (let tries = 0; block > 0 && tries < MAX_TRIES; tries++, block = this.#next[block] ?? 0) {
      const start = this.#start + (block - 1) * BLOCK;
      // One byte rules out most, and any that could not do better than the best so far.
      const probe = Math.max(BLOCK - 1, best.length);
      if (this.#bytes[start + probe] !== target[at + probe] || this.#bytes[start] !== target[at]) continue;
      const length = equalRun(this.#bytes, start, target, at);
      if (length > best.length) best = { start, length };
    }
    return best;
  }

  #bucketOf(hash: number): number {
    return Math.imul(hash, 0x9e3779b1) >>> this.#shift;
  }
}

/** Takes the ranges of the target that can be copied, in order, and inserts what lies between them. */
class DeltaWriter {
  /** How much of the target the instructions so far give. */
  covered = 0;
  readonly #target: Buffer;
  readonly #maxSize: number;
  readonly #output: Buffer;
  #length: number;

  constructor(base: Buffer, target: Buffer, maxSize: number) {
    this.#target = target;
    this.#maxSize = maxSize;
    // No instruction is longer than what it gives, but for the byte before an insert.
    this.#output = Buffer.allocUnsafe(
      2 * MAX_VARINT_LENGTH + target.length + (target.length >>> 2) + 2 * SHORTEST_COPY,
    );
    this.#length = writeVarint(this.#output, writeVarint(this.#output, 0, base.length), target.length);
  }

  hasRoomFor(insertEnd: number): boolean {
    return this.#length + insertEnd - this.covered <= this.#maxSize;
  }

  copy(baseStart: number, targetStart: number, length: number): void {
    if (length < SHORTEST_COPY) return;
    this.#insertUpTo(targetStart);
    for (let done = 0; done < length; done += LONGEST_COPY) {
      const at = this.#length++;
      const offsetBits = this.#writeSparse(baseStart + done);
      const sizeBits = this.#writeSparse(Math.min(LONGEST_COPY, length - done) % LONGEST_COPY);
      this.#output[at] = 0x80 | (sizeBits << 4) | offsetBits;
    }
    this.covered += length;
  }

  finish(): Buffer | undefined {
    this.#insertUpTo(this.#target.length);
    return this.#length >= SHORTEST_DELTA && this.#length <= this.#maxSize
      ? this.#output.subarray(0, this.#length)
      : undefined;
  }

  #insertUpTo(end: number): void {
    while (this.covered < end) {
      const count = Math.min(LONGEST_INSERT, end - this.covered);
      this.#output[this.#length++] = count;
      this.#length += this.#target.copy(this.#output, this.#length, this.covered, this.covered + count);
      this.covered += count;
    }
  }

  /** Writes the bytes of a number that are not zero, and returns a bit for each. */
  #writeSparse(value: number): number {
    let present = 0;
    for (let rest = value, bit = 1; rest > 0; rest >>>= 8, bit <<= 1) {
      if ((rest & 0xff) === 0) continue;
      this.#output[this.#length++] = rest & 0xff;
      present |= bit;
    }
    return present;
  }
}
