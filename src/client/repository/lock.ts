import { closeSync, fsyncSync, openSync, realpathSync, renameSync } from 'node:fs';
import { GitpailError, hasCode } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { ifPresent, osPath, removeFile, show, writeAll } from '../files.js';

/** Git's way to replace a file: `NAME.lock` keeps others out, takes the new bytes, and is renamed into place. */
export class Lock {
  readonly #path: ByteString;
  readonly #fd: number;
  #isHeld = true;

  constructor(path: ByteString, mode = 0o666) {
    // People keep their settings behind symbolic links.
    this.#path = ifPresent(() => realpathSync.native(osPath(path), 'latin1')) ?? path;
    try {
      this.#fd = openSync(osPath(`${this.#path}.lock`), 'wx', mode);
    } catch (error) {
      if (!hasCode(error, 'EEXIST')) throw error;
      throw new GitpailError(
        'conflict',
        `Unable to create ${show(`${this.#path}.lock`)}: File exists. If no git or gitpail is at work here, remove it`,
      );
    }
  }

  static during<T>(path: ByteString, work: (lock: Lock) => T, mode?: number): T {
    const lock = new Lock(path, mode);
    try {
      return work(lock);
    } finally {
      lock.release();
    }
  }

  commit(content: Buffer | ByteString): void {
    writeAll(this.#fd, Buffer.isBuffer(content) ? content : Buffer.from(content, 'latin1'));
    fsyncSync(this.#fd);
    renameSync(osPath(`${this.#path}.lock`), osPath(this.#path));
    this.#isHeld = false;
    closeSync(this.#fd);
  }

  /** It does nothing after a commit. */
  release(): void {
    if (!this.#isHeld) return;
    this.#isHeld = false;
    closeSync(this.#fd);
    removeFile(`${this.#path}.lock`);
  }
}
