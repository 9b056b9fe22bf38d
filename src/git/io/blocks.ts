// A disk can give back other bytes than it was given. So a file that is kept for long is read in blocks, each
// checked against a sum that was taken when the whole file was known to be sound.
import { crc32 } from 'node:zlib';

export const BLOCK_SIZE = 16 * 1024;

export type Sums = Uint32Array | number[];

/** In the form that is cheapest to hand to a worker: a few are copied, and many are shared. */
export function newSums(fileSize: number): Sums {
  const count = Math.ceil(fileSize / BLOCK_SIZE);
  return count <= 64 ? Array<number>(count).fill(0) : new Uint32Array(new SharedArrayBuffer(4 * count));
}

/** `bytes` are whole blocks from the file's offset `start`, but for the last of the file. */
export function takeSums(sums: Sums, start: number, bytes: Buffer): void {
  for (let at = 0; at < bytes.length; at += BLOCK_SIZE) {
    sums[(start + at) / BLOCK_SIZE] = crc32(bytes.subarray(at, at + BLOCK_SIZE));
  }
}

export function matchesSums(sums: Sums, start: number, bytes: Buffer): boolean {
  for (let at = 0; at < bytes.length; at += BLOCK_SIZE) {
    if (sums[(start + at) / BLOCK_SIZE] !== crc32(bytes.subarray(at, at + BLOCK_SIZE))) return false;
  }
  return true;
}
