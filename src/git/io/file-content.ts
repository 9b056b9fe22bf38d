import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { GitpailError } from '../../errors.js';
import { BLOCK_SIZE } from './blocks.js';
import type { Source } from './source.js';
import { SPARE_SIZE, Spares } from './spares.js';

const SLOTS_IN_BUFFER = SPARE_SIZE / BLOCK_SIZE;
/** Git packs an object's versions side by side, so a few megabytes save most reads. */
const SLOTS = 24 * SLOTS_IN_BUFFER;
export const MOST_CACHED = SLOTS * BLOCK_SIZE;
const NOTHING = Buffer.alloc(0);

export interface FileOptions {
  /** Given each block before it is used. It throws if that is not sound. */
  readonly check?: (start: number, block: Buffer) => void;
  readonly spares?: Spares | undefined;
}

/** A file read through a small cache of its blocks. It blocks, so it is for worker threads. */
export class FileContent implements Source {
  readonly length: number;
  readonly #fd: number;
  readonly #check: FileOptions['check'];
  readonly #spares: Spares;
  readonly #buffers: (Buffer | undefined)[] = [];
  readonly #slots = Array<{ readonly start: number; readonly bytes: Buffer } | undefined>(SLOTS).fill(
    undefined,
  );

  /** Takes over the descriptor. */
  constructor(fd: number, { check, spares = new Spares() }: FileOptions = {}) {
    this.#fd = fd;
    this.#check = check;
    this.#spares = spares;
    this.length = fstatSync(fd).size;
  }

  static open(path: string, options?: FileOptions): FileContent {
    return new FileContent(openSync(path, 'r'), options);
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
    for (const buffer of this.#buffers.splice(0)) if (buffer) this.#spares.give(buffer);
    closeSync(this.#fd);
  }

  #blockAt(offset: number): Buffer {
    const start = offset - (offset % BLOCK_SIZE);
    const index = (start / BLOCK_SIZE) % SLOTS;
    const slot = this.#slots[index];
    if (slot?.start === start) return slot.bytes;

    const place = Math.floor(index / SLOTS_IN_BUFFER);
    this.#buffers[place] ??= this.length < SPARE_SIZE ? Buffer.allocUnsafe(this.length) : this.#spares.take();
    const from = (index % SLOTS_IN_BUFFER) * BLOCK_SIZE;
    const bytes = this.#buffers[place].subarray(from, from + Math.min(BLOCK_SIZE, this.length - start));
    this.#slots[index] = undefined;
    this.#read(bytes, start);
    this.#check?.(start, bytes);
    this.#slots[index] = { start, bytes };
    return bytes;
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
