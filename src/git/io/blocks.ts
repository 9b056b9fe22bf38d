// A disk can give back other bytes than it was given. So a file that is kept for long is read in blocks, each
// checked against a sum that was taken when the whole file was known to be sound.
import { crc32 } from 'node:zlib';

export const BLOCK_SIZE = 16 * 1024;

/** In shared memory, so that a worker can be handed them for nothing. */
export function newSums(fileSize: number): Uint32Array {
  return new Uint32Array(new SharedArrayBuffer(4 * Math.ceil(fileSize / BLOCK_SIZE)));
}

/** `bytes` are whole blocks from the file's offset `start`, but for the last of the file. */
export function takeSums(sums: Uint32Array, start: number, bytes: Buffer): void {
  for (let at = 0; at < bytes.length; at += BLOCK_SIZE) {
    sums[(start + at) / BLOCK_SIZE] = crc32(bytes.subarray(at, at + BLOCK_SIZE));
  }
}

export function matchesSums(sums: Uint32Array, start: number, bytes: Buffer): boolean {
  for (let at = 0; at < bytes.length; at += BLOCK_SIZE) {
    if (sums[(start + at) / BLOCK_SIZE] !== crc32(bytes.subarray(at, at + BLOCK_SIZE))) return false;
  }
  return true;
}
