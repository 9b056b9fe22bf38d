import { randomUUID } from 'node:crypto';
import { closeSync, openSync, unlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import type { Content, Sink } from './content.js';
import { FileContent } from './file-content.js';

const BUFFER_SIZE = 128 * 1024;

/** Appends to a file through a buffer. It blocks, so it is for worker threads. */
export class FileSink implements Sink {
  /** How many bytes have been appended. */
  length = 0;
  readonly #fd: number;
  readonly #buffer = Buffer.allocUnsafe(BUFFER_SIZE);
  #buffered = 0;

  private constructor(fd: number) {
    this.#fd = fd;
  }

  /** Creates or replaces a file, and returns what `fill` returns. */
  static write<T>(path: string, fill: (sink: FileSink) => T): T {
    const sink = new FileSink(openSync(path, 'w'));
    try {
      const result = fill(sink);
      sink.flush();
      return result;
    } finally {
      closeSync(sink.#fd);
    }
  }

  /** Fills a file that has no name, so that nothing is left of it however the process ends. */
  static spill(directory: string, fill: (sink: Sink) => void): FileContent {
    const path = join(directory, randomUUID());
    const sink = new FileSink(openSync(path, 'wx+'));
    try {
      unlinkSync(path);
      fill(sink);
      sink.flush();
      return new FileContent(sink.#fd);
    } catch (error) {
      closeSync(sink.#fd);
      throw error;
    }
  }

  append(source: Content, start = 0, end = source.length): void {
    for (let offset = start; offset < end; ) {
      const count = Math.min(end - offset, BUFFER_SIZE - this.#buffered);
      source.copy(this.#buffer, this.#buffered, offset, offset + count);
      offset += count;
      this.#buffered += count;
      if (this.#buffered === BUFFER_SIZE) this.flush();
    }
    this.length += end - start;
  }

  flush(): void {
    for (let done = 0; done < this.#buffered; ) {
      done += writeSync(this.#fd, this.#buffer, done, this.#buffered - done);
    }
    this.#buffered = 0;
  }
}
