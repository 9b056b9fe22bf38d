import { GitpailError } from '../errors.js';
import { BLOCK_SIZE, type BlockFile } from '../store/checked-file.js';

/** Reads a file a block at a time, so that many short ranges make few system calls. */
export class ForwardReader {
  readonly #window = Buffer.allocUnsafe(BLOCK_SIZE);
  #file: BlockFile | undefined;
  #start = 0;
  #end = 0;

  constructor(file?: BlockFile) {
    this.#file = file;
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

  async fill(offset: number): Promise<void> {
    const block = Math.floor(offset / BLOCK_SIZE);
    this.#start = block * BLOCK_SIZE;
    this.#end = this.#start + ((await this.#file?.read(block, this.#window)) ?? 0);
    if (!this.holds(offset)) {
      throw new GitpailError('damaged', 'a file in the cache is shorter than it should be');
    }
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
