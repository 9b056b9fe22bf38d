import { LRUCache } from 'lru-cache';
import { GitpailError } from '../errors.js';

const KEEP_FAILURE_MS = 10_000;

/** The checks of uploads that are under way on this node. Each goes on whether or not anyone is waiting. */
export class Checks {
  readonly #running = new Map<string, Promise<void>>();
  readonly #failed = new LRUCache<string, Promise<void>>({ max: 1000, ttl: KEEP_FAILURE_MS });
  readonly #stop = new AbortController();

  /** Joins the check of this name, or begins it. Whoever is `returning` to it is also told of a failure meanwhile. */
  run(name: string, returning: boolean, check: (signal: AbortSignal) => Promise<void>): Promise<void> {
    const known = this.#running.get(name) ?? (returning ? this.#failed.get(name) : undefined);
    if (known) return known;
    this.#failed.delete(name);
    const running = check(this.#stop.signal).finally(() => this.#running.delete(name));
    running.catch(() => this.#failed.set(name, running));
    this.#running.set(name, running);
    return running;
  }

  /** What was uploaded stays, for any node to check. */
  async close(): Promise<void> {
    this.#stop.abort(new GitpailError('unavailable', 'the server is stopping'));
    await Promise.allSettled(this.#running.values());
  }
}
