// Packs, indexes and graph files all end in the hash of everything before it.
import { createHash, type Hash } from 'node:crypto';
import { idLength, type ObjectFormat } from '../object-id.js';
import { type Content, chunksOf } from './content.js';

export function checksumOf(content: Content, end: number, format: ObjectFormat): Buffer {
  const hash = createHash(format);
  for (const chunk of chunksOf(content, 0, end)) hash.update(chunk);
  return hash.digest();
}

export function trailerOf(content: Content, format: ObjectFormat): Buffer {
  const trailer = Buffer.allocUnsafe(idLength(format));
  content.copy(trailer, 0, content.length - trailer.length, content.length);
  return trailer;
}

export function endsInChecksum(content: Content, format: ObjectFormat): boolean {
  const end = content.length - idLength(format);
  return end >= 0 && checksumOf(content, end, format).equals(trailerOf(content, format));
}

/** The same test for a stream, which can be put again after every chunk. */
export class ChecksumWatcher {
  readonly #hash: Hash;
  readonly #trailerLength: number;
  /** The last bytes seen, which may be the trailer and so are not hashed yet. */
  #tail: Buffer = Buffer.alloc(0);

  constructor(format: ObjectFormat) {
    this.#hash = createHash(format);
    this.#trailerLength = idLength(format);
  }

  update(chunk: Buffer): void {
    let pending = chunk;
    if (chunk.length < this.#trailerLength) pending = Buffer.concat([this.#tail, chunk]);
    else this.#hash.update(this.#tail);
    const tailStart = Math.max(0, pending.length - this.#trailerLength);
    this.#hash.update(pending.subarray(0, tailStart));
    this.#tail = Buffer.from(pending.subarray(tailStart));
  }

  get endsInChecksum(): boolean {
    return this.#hash.copy().digest().equals(this.#tail);
  }
}
