import { asBuffer } from './local.js';
import type { Source } from './source.js';

export const PIECE_SIZE = 256 * 1024;

/** Some pieces of a file, by where they start. */
export interface Excerpt {
  readonly size: number;
  readonly pieces: ReadonlyMap<number, Uint8Array>;
}

export class ExcerptSource implements Source {
  readonly length: number;
  readonly #pieces: Excerpt['pieces'];
  readonly #absent: (start: number) => Error;

  /** `absent` gives the error for a piece that is not among them. */
  constructor({ size, pieces }: Excerpt, absent: (start: number) => Error) {
    this.length = size;
    this.#pieces = pieces;
    this.#absent = absent;
  }

  peek(offset: number, atLeast = 1): Buffer {
    const start = offset - (offset % PIECE_SIZE);
    const piece = this.#pieces.get(start);
    if (!piece) throw this.#absent(start);
    const rest = asBuffer(piece).subarray(offset - start);
    if (rest.length >= atLeast || offset + rest.length >= this.length) return rest;
    return Buffer.concat([rest, this.peek(offset + rest.length).subarray(0, atLeast)]);
  }

  readUInt8(offset: number): number {
    return this.peek(offset).readUInt8(0);
  }

  copy(target: Buffer, targetStart: number, start: number, end: number): number {
    for (let offset = start; offset < end; ) {
      const copied = this.peek(offset).copy(target, targetStart + offset - start, 0, end - offset);
      if (copied === 0) throw new RangeError(`no byte can be copied from offset ${offset}`);
      offset += copied;
    }
    return end - start;
  }

  close(): void {}
}
