import { LRUCache } from 'lru-cache';
import { type Excerpt, PIECE_SIZE } from '../git/io/excerpt.js';
import type { CacheItem } from '../store/disk-cache.js';
import type { Store } from '../store/store.js';

/** For one pack. By then it is in enough use to be downloaded. */
const MAX_PIECES = 64;

/** Pieces of large packs that are not in the cache, so that a cold node can read a file without all its history. */
export class Excerpts {
  readonly #store: Store;
  /** By the pack's key. */
  readonly #pieces = new LRUCache<string, Map<number, Uint8Array>>({
    max: 4,
    ttl: 600_000,
    ttlAutopurge: true,
  });

  constructor(store: Store) {
    this.#store = store;
  }

  /** Undefined for a pack that is better downloaded. */
  of({ key, size }: CacheItem): Excerpt | undefined {
    const pieces = this.#pieces.get(key) ?? new Map();
    return size > MAX_PIECES * PIECE_SIZE && pieces.size < MAX_PIECES ? { size, pieces } : undefined;
  }

  /** Adds a piece to an excerpt. Each object's zlib stream has a checksum, which stands in for the pack's. */
  async extend({ key, size }: CacheItem, start: number): Promise<void> {
    const piece = new Uint8Array(new SharedArrayBuffer(Math.min(PIECE_SIZE, size - start)));
    let filled = 0;
    for await (const chunk of this.#store.stream(key, start, start + piece.length)) {
      piece.set(chunk, filled);
      filled += chunk.length;
    }
    this.#pieces.set(key, (this.#pieces.get(key) ?? new Map()).set(start, piece));
  }
}
