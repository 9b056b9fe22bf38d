// Reading local files on the event loop. git/io/blocks.ts says why they are checked.
import { type FileHandle, open } from 'node:fs/promises';
import { GitpailError } from '../errors.js';
import { matchesSums, type Sums } from '../git/io/blocks.js';
import type { Watermark } from './watermark.js';

const SCAN_SIZE = 512 * 1024;

export interface BlockFile {
  readonly size: number;
  /** Fills the buffer with whole blocks, of which the file's last may be short. */
  read(start: number, buffer: Buffer): Promise<void>;
  /** Fails if what was read came from a download that has since turned out to be damaged. */
  confirm(): Promise<void>;
  close(): Promise<void>;
}

/** For a file that was written a moment ago. */
export async function openUnchecked(path: string): Promise<BlockFile> {
  const file = await open(path);
  const { size } = await file.stat();
  return {
    size,
    async read(start, buffer) {
      if (!(await readWhole(file, start, buffer))) throw badDisk();
    },
    async confirm() {},
    close: () => file.close(),
  };
}

export interface Copy {
  readonly file: FileHandle;
  readonly sums: Sums;
  /** How far the sums go, if the file is still arriving. */
  readonly summed?: Watermark | undefined;
}

/** `replace` gives another copy in place of one that has turned out to be bad. */
export function checked(size: number, first: Copy, replace?: () => Promise<Copy>): BlockFile {
  let copy = first;
  const copies = [first];
  async function readIfSound(start: number, buffer: Buffer): Promise<boolean> {
    await copy.summed?.reach(start + buffer.length);
    const isWhole = await readWhole(copy.file, start, buffer).catch(() => false);
    return isWhole && matchesSums(copy.sums, start, buffer);
  }
  return {
    size,
    async read(start, buffer) {
      if (await readIfSound(start, buffer)) return;
      if (!replace) throw badDisk();
      await copy.file.close();
      copy = await replace();
      copies.push(copy);
      if (!(await readIfSound(start, buffer))) throw badDisk();
    },
    async confirm() {
      for (const { summed } of copies) await summed?.reach(Infinity);
    },
    close: () => copy.file.close(),
  };
}

/** Shows `observe` a file in runs of whole blocks, each once it is `written`. False if it has another size. */
export async function scanFile(
  path: string,
  size: number,
  observe: (start: number, bytes: Buffer) => void,
  written?: Watermark,
): Promise<boolean> {
  await written?.reach(1);
  const file = await open(path);
  try {
    const buffer = Buffer.allocUnsafe(Math.min(size, SCAN_SIZE));
    for (let start = 0; start < size; start += SCAN_SIZE) {
      const bytes = buffer.subarray(0, size - start);
      await written?.reach(start + bytes.length);
      if (!(await readWhole(file, start, bytes))) return false;
      observe(start, bytes);
    }
    return (await file.stat()).size === size;
  } finally {
    await file.close();
  }
}

async function readWhole(file: FileHandle, start: number, buffer: Buffer): Promise<boolean> {
  return (await file.read(buffer, 0, buffer.length, start)).bytesRead === buffer.length;
}

function badDisk(): GitpailError {
  return new GitpailError('unavailable', "the cache's disk does not give back what is written to it");
}
