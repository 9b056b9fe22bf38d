import { randomUUID } from 'node:crypto';
import { closeSync, mkdirSync, openSync, unlinkSync, writeSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Content, Sink } from './content.js';
import { FileContent } from './file-content.js';
import type { Local } from './local.js';

const FIRST_BUFFER_SIZE = 2048;
const BUFFER_SIZE = 256 * 1024;

/** Appends to a file through a buffer. It blocks, so it is for worker threads. */
export class FileSink implements Sink {
  /** How many bytes have been appended. */
  length = 0;
  #fd: number | undefined;
  readonly #open: () => number;
  #buffer = Buffer.allocUnsafe(FIRST_BUFFER_SIZE);
  #buffered = 0;

  /** The file is opened by the first flush. */
  private constructor(open: () => number) {
    this.#open = open;
  }

  /** Creates or replaces a file, and returns what `fill` returns. */
  static write<T>(path: string, fill: (sink: FileSink) => T): T {
    const sink = new FileSink(() => openSync(path, 'w'));
    try {
      const result = fill(sink);
      sink.flush();
      return result;
    } finally {
      sink.#close();
    }
  }

  /** Makes the file, and its folder, only if the bytes are too many to give back. */
  static writeIfLarge(path: string, fill: (sink: FileSink) => void): Local {
    const sink = new FileSink(() => {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      return openSync(path, 'w');
    });
    try {
      fill(sink);
      if (sink.#fd === undefined) return sink.#buffer.subarray(0, sink.length);
      sink.flush();
      return { path };
    } finally {
      sink.#close();
    }
  }

  /** Fills a file that has no name, so that nothing is left of it however the process ends. */
  static spill(directory: string, fill: (sink: Sink) => void): FileContent {
    const path = join(directory, randomUUID());
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    const fd = openSync(path, 'wx+');
    try {
      unlinkSync(path);
      const sink = new FileSink(() => fd);
      fill(sink);
      sink.flush();
      return new FileContent(fd);
    } catch (error) {
      closeSync(fd);
      throw error;
    }
  }

  append(source: Content, start = 0, end = source.length): void {
    if (this.#buffer.length < Math.min(BUFFER_SIZE, this.#buffered + end - start)) {
      const grown = Buffer.allocUnsafe(Math.min(BUFFER_SIZE, 2 * (this.#buffered + end - start)));
      this.#buffer.copy(grown, 0, 0, this.#buffered);
      this.#buffer = grown;
    }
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
    this.#fd ??= this.#open();
    for (let done = 0; done < this.#buffered; ) {
      done += writeSync(this.#fd, this.#buffer, done, this.#buffered - done);
    }
    this.#buffered = 0;
  }

  #close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
  }
}
