import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { GitpailError } from '../../errors.js';
import { BLOCK_SIZE } from './blocks.js';
import type { Source } from './source.js';

/** Git packs an object's versions side by side, so a few megabytes save most reads. */
const SLOTS = 256;
const NOTHING = Buffer.alloc(0);

/** Given each block before it is used. It throws if that is not sound. */
export type BlockCheck = (start: number, block: Buffer) => void;

/** A file read through a small cache of its blocks. It blocks, so it is for worker threads. */
export class FileContent implements Source {
  readonly length: number;
  readonly #fd: number;
  readonly #check: BlockCheck | undefined;
  readonly #slots = Array<{ start: number; readonly bytes: Buffer } | undefined>(SLOTS).fill(undefined);

  /** Takes over the descriptor. */
  constructor(fd: number, check?: BlockCheck) {
    this.#fd = fd;
    this.#check = check;
    this.length = fstatSync(fd).size;
  }

  static open(path: string, check?: BlockCheck): FileContent {
    return new FileContent(openSync(path, 'r'), check);
  }

  peek(offset: number, atLeast = 1): Buffer {
    if (offset >= this.length) return NOTHING;
    const rest = this.#blockAt(offset).subarray(offset % BLOCK_SIZE);
    if (rest.length >= atLeast || offset + rest.length === this.length) return rest;
    return Buffer.concat([rest, this.#blockAt(offset + rest.length).subarray(0, atLeast - rest.length)]);
  }

  readUInt8(offset: number): number {
    return this.#blockAt(offset).readUInt8(offset % BLOCK_SIZE);
  }

  copy(target: Buffer, targetStart: number, start: number, end: number): number {
    if (end > this.length) throw truncated();
    if (end - start > BLOCK_SIZE && !this.#check)
      this.#read(target.subarray(targetStart, targetStart + end - start), start);
    else {
      for (let offset = start; offset < end; ) {
        const from = offset % BLOCK_SIZE;
        offset += this.#blockAt(offset).copy(
          target,
          targetStart + offset - start,
          from,
          Math.min(BLOCK_SIZE, from + end - offset),
        );
      }
    }
    return end - start;
  }

  close(): void {
    closeSync(this.#fd);
  }

  #blockAt(offset: number): Buffer {
    const start = offset - (offset % BLOCK_SIZE);
    const index = (start / BLOCK_SIZE) % SLOTS;
    let slot = this.#slots[index];
    if (slot?.start === start) return slot.bytes;
    const length = Math.min(BLOCK_SIZE, this.length - start);
    if (slot?.bytes.length !== length) slot = { start, bytes: Buffer.allocUnsafe(length) };
    this.#slots[index] = undefined;
    this.#read(slot.bytes, start);
    this.#check?.(start, slot.bytes);
    slot.start = start;
    this.#slots[index] = slot;
    return slot.bytes;
  }

  #read(target: Buffer, position: number): void {
    for (let done = 0; done < target.length; ) {
      const count = readSync(this.#fd, target, done, target.length - done, position + done);
      if (count === 0) throw truncated();
      done += count;
    }
  }
}

const truncated = () => new GitpailError('bad-pack', 'the pack is truncated');
