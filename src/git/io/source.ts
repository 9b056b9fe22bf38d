import type { Content } from './content.js';
import { asBuffer } from './local.js';

/** What a pack is read from: a FileContent, or memory. */
export interface Source extends Content {
  /**
   * Some bytes from `offset` on: `atLeast` of them (a few thousand at most), unless the end comes sooner.
   * They are valid until the next read.
   */
  peek(offset: number, atLeast?: number): Buffer;
  close(): void;
}

export class MemorySource implements Source {
  readonly length: number;
  readonly #bytes: Buffer;

  constructor(bytes: Uint8Array) {
    this.length = bytes.length;
    this.#bytes = asBuffer(bytes);
  }

  peek(offset: number): Buffer {
    return this.#bytes.subarray(offset);
  }

  readUInt8(offset: number): number {
    return this.#bytes.readUInt8(offset);
  }

  copy(target: Buffer, targetStart: number, start: number, end: number): number {
    return this.#bytes.copy(target, targetStart, start, end);
  }

  close(): void {}
}
