import { GitpailError } from '../errors.js';
import { BLOCK_SIZE } from '../git/io/blocks.js';
import type { BlockFile } from '../store/checked-file.js';

export const SHORT_READ = 4 * BLOCK_SIZE;
export const LONG_READ = 16 * BLOCK_SIZE;

/** Reads a file through a window, so that many short ranges make few system calls. */
export class ForwardReader {
  readonly #longest: number;
  #window = Buffer.alloc(0);
  #file: BlockFile | undefined;
  #start = 0;
  #end = 0;

  constructor(file?: BlockFile, longest = LONG_READ) {
    this.#file = file;
    this.#longest = longest;
  }

  /** Closes the file that was being read. */
  async switchTo(file: BlockFile | undefined): Promise<void> {
    const previous = this.#file;
    this.#file = file;
    this.#end = 0;
    await previous?.close();
  }

  holds(offset: number): boolean {
    return offset >= this.#start && offset < this.#end;
  }

  /** Reads from the start of a range, and towards its end. */
  async fill(offset: number, end: number): Promise<void> {
    const file = this.#file;
    if (!file || offset >= file.size) {
      throw new GitpailError('damaged', 'a file in the cache is shorter than it should be');
    }
    const start = offset - (offset % BLOCK_SIZE);
    const length = Math.min(end - start > SHORT_READ ? this.#longest : SHORT_READ, file.size - start);
    if (this.#window.length < length) this.#window = Buffer.allocUnsafe(length);
    this.#end = 0;
    await file.read(start, this.#window.subarray(0, length));
    this.#start = start;
    this.#end = start + length;
  }

  /** As much of the range as is at hand. It is valid until the next `fill`. */
  view(start: number, end: number): Buffer {
    return this.#window.subarray(start - this.#start, Math.min(end, this.#end) - this.#start);
  }

  /** A range, in chunks that the caller may keep. */
  async *chunks(start: number, end: number): AsyncGenerator<Buffer> {
    for (let offset = start; offset < end; ) {
      if (!this.holds(offset)) await this.fill(offset, end);
      const chunk = Buffer.from(this.view(offset, end));
      offset += chunk.length;
      yield chunk;
    }
  }
}
