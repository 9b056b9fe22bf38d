import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { GitpailError } from '../../errors.js';
import type { Content } from './content.js';

const LONGEST_READ = 256 * 1024;
const SHORTEST_READ = 4 * 1024;

/** A file read through a small window. It blocks, so it is for worker threads. */
export class FileContent implements Content {
  readonly length: number;
  readonly #fd: number;
  readonly #window: Buffer;
  #windowStart = 0;
  #windowEnd = 0;

  /** Takes over the descriptor. */
  constructor(fd: number) {
    this.#fd = fd;
    this.length = fstatSync(fd).size;
    this.#window = Buffer.allocUnsafe(Math.min(this.length, LONGEST_READ));
  }

  static open(path: string): FileContent {
    return new FileContent(openSync(path, 'r'));
  }

  /**
   * Some bytes from `offset` on: `atLeast` of them (a few thousand at most), unless the file ends sooner.
   * They are valid until the next read.
   */
  peek(offset: number, atLeast = 1): Buffer {
    this.#slideTo(offset, atLeast);
    return this.#window.subarray(offset - this.#windowStart, this.#windowEnd - this.#windowStart);
  }

  readUInt8(offset: number): number {
    this.#slideTo(offset, 1);
    return this.#window.readUInt8(offset - this.#windowStart);
  }

  copy(target: Buffer, targetStart: number, start: number, end: number): number {
    const length = end - start;
    if (length <= SHORTEST_READ && end <= this.length) {
      return this.peek(start, length).copy(target, targetStart, 0, length);
    }
    this.#read(target, targetStart, length, start);
    return length;
  }

  close(): void {
    closeSync(this.#fd);
  }

  #slideTo(offset: number, atLeast: number): void {
    if (offset >= this.#windowStart && Math.min(offset + atLeast, this.length) <= this.#windowEnd) return;
    // Reading ahead pays only while the reads follow on from each other.
    const follows = offset >= this.#windowStart && offset <= this.#windowEnd;
    const wanted = Math.max(SHORTEST_READ, follows ? 2 * (this.#windowEnd - this.#windowStart) : 0);
    const length = Math.max(0, Math.min(wanted, this.#window.length, this.length - offset));
    this.#read(this.#window, 0, length, offset);
    this.#windowStart = offset;
    this.#windowEnd = offset + length;
  }

  #read(target: Buffer, targetStart: number, length: number, position: number): void {
    for (let done = 0; done < length; ) {
      const count = readSync(this.#fd, target, targetStart + done, length - done, position + done);
      if (count === 0) throw new GitpailError('bad-pack', 'the pack is truncated');
      done += count;
    }
  }
}
