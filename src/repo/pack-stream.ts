import { createHash } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { GitpailError } from '../errors.js';
import type { PackRecord } from './documents.js';
import type { PackPlan } from './jobs/plan-pack.js';
import type { PackList } from './packs.js';
import { NEW_BYTES, rangesOf } from './ranges.js';

const CHUNK_SIZE = 256 * 1024;

/** Carries out a plan, and ends it with the checksum. Each chunk is valid until the next is asked for. */
export async function* streamPlan(
  plan: PackPlan,
  list: PackList,
  openPack: (pack: PackRecord) => Promise<FileHandle>,
  newBytesPath: string,
): AsyncGenerator<Buffer> {
  const hash = createHash(list.objectFormat);
  const chunk = Buffer.allocUnsafe(CHUNK_SIZE);
  let filled = 0;

  // A plan goes forwards through its new bytes, and forwards through one pack after another.
  const newBytes = new ForwardReader();
  const packBytes = new ForwardReader();
  let currentPack = NEW_BYTES;
  try {
    await newBytes.switchTo(await open(newBytesPath));
    for (const { source, start, end } of rangesOf(plan.ranges)) {
      const pack = list.packs[source];
      if (pack && source !== currentPack) {
        await packBytes.switchTo(await openPack(pack));
        currentPack = source;
      }
      const reader = pack ? packBytes : newBytes;
      for (let offset = start; offset < end; ) {
        if (!reader.holds(offset)) await reader.fill(offset);
        const count = reader.copy(chunk, filled, offset, end);
        offset += count;
        filled += count;
        if (filled < chunk.length) continue;
        hash.update(chunk);
        yield chunk;
        filled = 0;
      }
    }
    const rest = chunk.subarray(0, filled);
    yield Buffer.concat([rest, hash.update(rest).digest()]);
  } finally {
    await Promise.all([newBytes.switchTo(undefined), packBytes.switchTo(undefined)]);
  }
}

/** Reads ahead, so that a plan of many short ranges makes few system calls. */
class ForwardReader {
  readonly #window = Buffer.allocUnsafe(CHUNK_SIZE);
  #file: FileHandle | undefined;
  #start = 0;
  #end = 0;

  /** Closes the file that was being read. */
  async switchTo(file: FileHandle | undefined): Promise<void> {
    const previous = this.#file;
    this.#file = file;
    this.#end = 0;
    await previous?.close();
  }

  holds(offset: number): boolean {
    return offset >= this.#start && offset < this.#end;
  }

  async fill(offset: number): Promise<void> {
    const read = await this.#file?.read(this.#window, 0, this.#window.length, offset);
    if (!read?.bytesRead) throw new GitpailError('damaged', 'a cached pack is shorter than it should be');
    this.#start = offset;
    this.#end = offset + read.bytesRead;
  }

  /** Copies as much of the range as is at hand and fits. */
  copy(target: Buffer, targetStart: number, start: number, end: number): number {
    return this.#window.copy(
      target,
      targetStart,
      start - this.#start,
      Math.min(end, this.#end) - this.#start,
    );
  }
}
