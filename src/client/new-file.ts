import { closeSync, fchmodSync, fstatSync, fsyncSync, openSync, renameSync } from 'node:fs';
import { dirname } from 'node:path';
import type { ByteString } from '../git/byte-string.js';
import { makeFolder, osPath, removeFile, temporaryIn, writeAll } from './files.js';

/** A file that is written under a temporary name, and so is never seen half done. `close` removes it if it has no other. */
export class NewFile {
  readonly path: ByteString;
  length = 0;
  readonly #fd: number;
  #isInstalled = false;

  constructor(folder: ByteString, mode = 0o666) {
    this.path = temporaryIn(folder);
    this.#fd = openSync(osPath(this.path), 'wx', mode);
  }

  static async during<T>(
    folder: ByteString,
    work: (file: NewFile) => T | Promise<T>,
    mode?: number,
  ): Promise<T> {
    const file = new NewFile(folder, mode);
    try {
      return await work(file);
    } finally {
      file.close();
    }
  }

  write(bytes: Buffer): void {
    writeAll(this.#fd, bytes);
    this.length += bytes.length;
  }

  install(path: ByteString, { flushes = true, isReadOnly = false } = {}): void {
    if (isReadOnly) fchmodSync(this.#fd, fstatSync(this.#fd).mode & 0o444);
    if (flushes) fsyncSync(this.#fd);
    if (dirname(path) !== dirname(this.path)) makeFolder(dirname(path));
    renameSync(osPath(this.path), osPath(path));
    this.#isInstalled = true;
  }

  close(): void {
    closeSync(this.#fd);
    if (!this.#isInstalled) removeFile(this.path);
  }
}
