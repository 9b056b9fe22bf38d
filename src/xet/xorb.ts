// A xorb: chunks of files, back to back, each behind a header. See huggingface.co/docs/xet/xorb.
import { GitpailError } from '../errors.js';

export const CHUNK_HEADER = 8;
const MAX_CHUNK = 128 * 1024;
export const MAX_CHUNKS = 8192;
/** The format allows 64 MiB of content, and the headers come on top. */
export const MAX_XORB = 65 * 1024 * 1024;

const SCHEMES = ['raw', 'lz4', 'regrouped-lz4'] as const;

export interface ChunkHeader {
  readonly scheme: (typeof SCHEMES)[number];
  /** Of what follows the header. */
  readonly length: number;
  readonly size: number;
}

export const badXorb = (problem: string) => new GitpailError('bad-request', `malformed xorb: ${problem}`);

export function decodeChunkHeader(bytes: Buffer, start = 0): ChunkHeader {
  if (start + CHUNK_HEADER > bytes.length) throw badXorb('it ends within a chunk');
  const [length, size] = [bytes.readUIntLE(start + 1, 3), bytes.readUIntLE(start + 5, 3)];
  const scheme = SCHEMES[bytes.readUInt8(start + 4)];
  if (bytes[start] !== 0 || !scheme) throw badXorb('a chunk has an unknown version or compression');
  // A client may leave a chunk compressed even if that has made it a little longer.
  const isSound =
    size > 0 && size <= MAX_CHUNK && (scheme === 'raw' ? length === size : length <= MAX_CHUNK + 1024);
  if (!isSound) throw badXorb('a chunk has an impossible length');
  return { scheme, length, size };
}

/** Finds the chunks of a xorb as it goes by. */
export class XorbScanner {
  readonly #starts: number[] = [];
  /** How much has been seen, and where the next header is due. */
  #length = 0;
  #next = 0;
  #header: Buffer = Buffer.alloc(0);

  update(bytes: Buffer): void {
    const start = this.#length;
    this.#length += bytes.length;
    if (this.#length > MAX_XORB) throw new GitpailError('too-large', 'a xorb can have at most 65 MiB');
    while (this.#next < this.#length) {
      const piece = bytes.subarray(Math.max(0, this.#next - start), this.#next + CHUNK_HEADER - start);
      this.#header = Buffer.concat([this.#header, piece]);
      if (this.#header.length < CHUNK_HEADER) return;
      if (this.#starts.push(this.#next) > MAX_CHUNKS) throw badXorb(`it has over ${MAX_CHUNKS} chunks`);
      this.#next += CHUNK_HEADER + decodeChunkHeader(this.#header).length;
      this.#header = Buffer.alloc(0);
    }
  }

  /** Where each chunk starts, and where the last one ends. */
  finish(): number[] {
    if (this.#length === 0) throw badXorb('it is empty');
    if (this.#next !== this.#length) throw badXorb('it ends within a chunk');
    return [...this.#starts, this.#length];
  }
}

/** The chunks of a stretch of a xorb that begins and ends with one. */
export function* chunksIn(bytes: Buffer): Generator<ChunkHeader & { readonly payload: Buffer }> {
  for (let start = 0; start < bytes.length; ) {
    const header = decodeChunkHeader(bytes, start);
    start += CHUNK_HEADER + header.length;
    if (start > bytes.length) throw badXorb('it ends within a chunk');
    yield { ...header, payload: bytes.subarray(start - header.length, start) };
  }
}
