// A disk can give back other bytes than it was given. So what is served from the cache is checked, block by
// block, against sums that were taken when the whole file was known to be sound.
import { createReadStream } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { GitpailError } from '../errors.js';

export const BLOCK_SIZE = 256 * 1024;

export interface BlockFile {
  /** Reads into a buffer of BLOCK_SIZE. The last block is shorter, and any after it is empty. */
  read(block: number, buffer: Buffer): Promise<number>;
  close(): Promise<void>;
}

/** For a file that was written a moment ago. */
export async function openUnchecked(path: string): Promise<BlockFile> {
  const file = await open(path);
  return { read: (block, buffer) => readBlock(file, block, buffer), close: () => file.close() };
}

/** `observe` is shown each block too. */
export async function sumBlocks(path: string, observe?: (block: Buffer) => void): Promise<number[]> {
  const sums: number[] = [];
  for await (const block of createReadStream(path, { highWaterMark: BLOCK_SIZE })) {
    observe?.(block);
    sums.push(crc32(block));
  }
  return sums;
}

/** `openCopy` is told if the last copy that it gave was bad. */
export async function openChecked(
  openCopy: (lastWasBad: boolean) => Promise<{ file: FileHandle; sums: readonly number[] }>,
): Promise<BlockFile> {
  let { file, sums } = await openCopy(false);
  async function readIfSound(block: number, buffer: Buffer): Promise<number | undefined> {
    const length = await readBlock(file, block, buffer).catch(() => 0);
    return crc32(buffer.subarray(0, length)) === (sums[block] ?? 0) ? length : undefined;
  }
  return {
    async read(block, buffer) {
      const length = await readIfSound(block, buffer);
      if (length !== undefined) return length;
      await file.close();
      ({ file, sums } = await openCopy(true));
      const again = await readIfSound(block, buffer);
      if (again !== undefined) return again;
      throw new GitpailError('unavailable', "the cache's disk does not give back what is written to it");
    },
    close: () => file.close(),
  };
}

async function readBlock(file: FileHandle, block: number, buffer: Buffer): Promise<number> {
  return (await file.read(buffer, 0, BLOCK_SIZE, block * BLOCK_SIZE)).bytesRead;
}
