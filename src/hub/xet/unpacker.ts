import type { Packs } from '../../repo/packs.js';
import { badXorb, CHUNK_HEADER, decodeChunkHeader } from '../../xet/xorb.js';

/** How much goes to a worker at a time, and how much comes back. */
const BATCH = 1024 * 1024;

const shared = () => Buffer.from(new SharedArrayBuffer(BATCH));

/** Turns streams of chunks into their content, one stream at a time, in a worker. */
export class Unpacker {
  readonly #packs: Packs;
  readonly #signal: AbortSignal;
  readonly #input = shared();
  readonly #output = shared();

  constructor(packs: Packs, signal: AbortSignal) {
    this.#packs = packs;
    this.#signal = signal;
  }

  async *contentOf(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let filled = 0;
    for await (const bytes of source) {
      for (let taken = 0; taken < bytes.length; ) {
        const count = bytes.copy(this.#input, filled, taken);
        taken += count;
        filled += count;
        if (filled === BATCH) filled = yield* this.#drain(filled);
      }
    }
    if ((yield* this.#drain(filled)) > 0) throw badXorb('it ends within a chunk');
  }

  /** Unpacks the whole chunks in the input. Returns the length of what is left, which is moved to its start. */
  async *#drain(filled: number): AsyncGenerator<Buffer, number> {
    const input = this.#input;
    for (let start = 0; ; ) {
      let [end, size] = [start, 0];
      while (end + CHUNK_HEADER <= filled) {
        const header = decodeChunkHeader(input, end);
        if (end + CHUNK_HEADER + header.length > filled || size + header.size > BATCH) break;
        end += CHUNK_HEADER + header.length;
        size += header.size;
      }
      if (end === start) return input.copy(input, 0, start, filled);
      const target = this.#output.subarray(0, size);
      await this.#packs.compute('unpackXet', { chunks: input.subarray(start, end), target }, this.#signal);
      yield Buffer.from(target);
      start = end;
    }
  }
}
