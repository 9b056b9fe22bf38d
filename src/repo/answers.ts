import { LRUCache } from 'lru-cache';

export interface Answer<T> {
  readonly value: T;
  /** What keeping it costs. */
  readonly bytes: number;
  readonly dispose?: () => void;
}

interface Entry {
  readonly answer: Promise<Answer<unknown>>;
  readonly stop: AbortController;
  users: number;
  /** Set once it has come. */
  settled: Answer<unknown> | undefined;
}

const KEEP_MS = 10 * 60_000;

/** Equal requests share one computation, which stops when the last of them leaves. Its answer is kept for a while. */
export class Answers {
  readonly #inUse = new Map<string, Entry>();
  readonly #idle: LRUCache<string, Entry>;
  readonly #maxBytes: number;

  constructor({ count, bytes }: { count: number; bytes: number }) {
    this.#maxBytes = bytes;
    this.#idle = new LRUCache({
      max: count,
      maxSize: Math.max(1, Math.floor(bytes)),
      ttl: KEEP_MS,
      ttlAutopurge: true,
      updateAgeOnGet: true,
      dispose: (entry) => entry.users === 0 && entry.settled?.dispose?.(),
    });
  }

  /** The key must say all that the answer depends on, and so its type. Nobody may change the value. */
  async use<T, Result>(
    key: string,
    signal: AbortSignal,
    compute: (signal: AbortSignal) => Promise<Answer<T>>,
    consume: (value: T) => Result | Promise<Result>,
  ): Promise<Result> {
    signal.throwIfAborted();
    const entry = this.#inUse.get(key) ?? this.#idle.get(key) ?? begin(compute);
    entry.users++;
    this.#inUse.set(key, entry);
    try {
      const answer = entry.settled ?? (await untilAborted(entry.answer, signal));
      entry.settled = answer;
      return await consume(answer.value as T);
    } catch (error) {
      // Unless the client has merely gone, the answer may be at fault.
      if (!signal.aborted) this.#forget(key, entry);
      throw error;
    } finally {
      if (--entry.users === 0) await this.#release(key, entry);
    }
  }

  clear(): void {
    this.#idle.clear();
  }

  #forget(key: string, entry: Entry): void {
    if (this.#inUse.get(key) !== entry) return;
    this.#inUse.delete(key);
    this.#idle.delete(key);
  }

  /** Work that nobody wants is waited for, so that a request outlasts the files that it made. */
  async #release(key: string, entry: Entry): Promise<void> {
    const isCurrent = this.#inUse.get(key) === entry;
    if (isCurrent) this.#inUse.delete(key);
    const { settled } = entry;
    if (isCurrent && settled && settled.bytes < this.#maxBytes) {
      if (this.#idle.peek(key) !== entry) this.#idle.set(key, entry, { size: Math.max(1, settled.bytes) });
      return;
    }
    entry.stop.abort();
    (await entry.answer.catch(() => undefined))?.dispose?.();
  }
}

function begin<T>(compute: (signal: AbortSignal) => Promise<Answer<T>>): Entry {
  const stop = new AbortController();
  return { answer: compute(stop.signal), stop, users: 0, settled: undefined };
}

function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = () => reject(signal.reason);
    signal.addEventListener('abort', giveUp);
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', giveUp));
  });
}
