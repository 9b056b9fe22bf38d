// Little-endian base-128 numbers, as in the header of a delta. Arithmetic stands in for shifts
// throughout the pack code, because JavaScript's bit operators cut numbers to 32 bits.
import type { Content } from './content.js';

/** Reads forwards through some bytes, and throws the caller's error if they end too soon. */
export class ByteCursor {
  offset: number;
  readonly #source: Content;
  /** The source again, if it is in memory. */
  readonly #bytes: Uint8Array | undefined;
  readonly #length: number;
  readonly #malformed: () => Error;

  constructor(source: Content, offset: number, malformed: () => Error) {
    this.#source = source;
    this.#bytes = source instanceof Uint8Array ? source : undefined;
    this.#length = source.length;
    this.offset = offset;
    this.#malformed = malformed;
  }

  byte(): number {
    if (this.offset >= this.#length) throw this.#malformed();
    return this.#bytes ? (this.#bytes[this.offset++] ?? 0) : this.#source.readUInt8(this.offset++);
  }

  varint(): number {
    const first = this.byte();
    if (first < 0x80) return first;
    let value = first & 0x7f;
    for (let scale = 128; scale <= Number.MAX_SAFE_INTEGER; scale *= 128) {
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
