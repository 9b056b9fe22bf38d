import type { FileHandle } from 'node:fs/promises';
import { GitpailError } from '../errors.js';

const WINDOW_SIZE = 256 * 1024;

/** Reads a file ahead of where it is asked to, so that many short ranges make few system calls. */
export class ForwardReader {
  readonly #window = Buffer.allocUnsafe(WINDOW_SIZE);
  #file: FileHandle | undefined;
  #start = 0;
  #end = 0;

  constructor(file?: FileHandle) {
    this.#file = file;
  }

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
    if (!read?.bytesRead) {
      throw new GitpailError('damaged', 'a file in the cache is shorter than it should be');
    }
    this.#start = offset;
    this.#end = offset + read.bytesRead;
  }

  /** As much of the range as is at hand. It is valid until the next `fill`. */
  view(start: number, end: number): Buffer {
    return this.#window.subarray(start - this.#start, Math.min(end, this.#end) - this.#start);
  }

  /** A range, in chunks that the caller may keep. */
  async *chunks(start: number, end: number): AsyncGenerator<Buffer> {
    for (let offset = start; offset < end; ) {
      if (!this.holds(offset)) await this.fill(offset);
      const chunk = Buffer.from(this.view(offset, end));
      offset += chunk.length;
      yield chunk;
    }
  }
}
