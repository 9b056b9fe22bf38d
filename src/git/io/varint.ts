// Little-endian base-128 numbers, as in the header of a delta. Arithmetic stands in for shifts
// throughout the pack code, because JavaScript's bit operators cut numbers to 32 bits.
import type { Content } from './content.js';

/** Reads forwards through some bytes, and throws the caller's error if they end too soon. */
export class ByteCursor {
  offset: number;
  readonly #source: Content;
  readonly #malformed: () => Error;

  constructor(source: Content, offset: number, malformed: () => Error) {
    this.#source = source;
    this.offset = offset;
    this.#malformed = malformed;
  }

  byte(): number {
    if (this.offset >= this.#source.length) throw this.#malformed();
    return this.#source.readUInt8(this.offset++);
  }

  varint(): number {
    let value = 0;
    for (let scale = 1; scale <= Number.MAX_SAFE_INTEGER; scale *= 128) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80 && Number.isSafeInteger(value)) return value;
    }
    throw this.#malformed();
  }
}

export const MAX_VARINT_LENGTH = 8;

/** Returns the offset after the number. */
export function writeVarint(target: Buffer, offset: number, value: number): number {
  let at = offset;
  let rest = value;
  for (; rest >= 0x80; rest = Math.floor(rest / 128)) target[at++] = 0x80 | (rest % 128);
  target[at++] = rest;
  return at;
}
