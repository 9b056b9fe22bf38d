import { LRUCache } from 'lru-cache';
import { GitpailError } from '../errors.js';

export const THROTTLE_WINDOW_MS = 60_000;

/** Counts each client's failures, on this node, and turns it away for the rest of a minute that had too many. */
export class Throttle {
  readonly #limit: number;
  readonly #windows = new LRUCache<string, { failures: number; endsAt: number }>({ max: 100_000 });

  constructor(failuresPerMinute: number) {
    this.#limit = failuresPerMinute;
  }

  check(client: string): void {
    if ((this.#current(client)?.failures ?? 0) < this.#limit) return;
    throw new GitpailError(
      'rate-limited',
      'too many failed attempts from this address: try again in a minute',
    );
  }

  /** Returns a function that takes the failure back. */
  count(client: string): () => void {
    const window = this.#current(client) ?? { failures: 0, endsAt: performance.now() + THROTTLE_WINDOW_MS };
    this.#windows.set(client, window);
    window.failures++;
    return () => void window.failures--;
  }

  /** A guess counts as failed until it is found right, so that many at once get no further than one by one. */
  async guess(client: string, isRight: () => Promise<boolean>): Promise<boolean> {
    this.check(client);
    const forgive = this.count(client);
    const right = await isRight();
    if (right) forgive();
    return right;
  }

  #current(client: string) {
    const window = this.#windows.get(client);
    return window && window.endsAt > performance.now() ? window : undefined;
  }
}
