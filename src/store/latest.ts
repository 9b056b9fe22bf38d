import { setImmediate as nextTurn } from 'node:timers/promises';

interface Reading {
  askedAt: number;
  readonly done: Promise<void>;
}

/** The newest that this node has seen of something in the store, and how long ago it last made sure. */
export class Latest<T> {
  value: T;
  readonly #fetch: (known: T) => Promise<T>;
  readonly #sequenceOf: (value: T) => number;
  /** When the request began that last showed `value` to be current, and when it ended. */
  #askedAt = Number.NEGATIVE_INFINITY;
  #answeredAt = Number.NEGATIVE_INFINITY;
  #reading: Reading | undefined;

  constructor(initial: T, fetch: (known: T) => Promise<T>, sequenceOf: (value: T) => number) {
    this.value = initial;
    this.#fetch = fetch;
    this.#sequenceOf = sequenceOf;
  }

  read(maxAgeMs = 0): Promise<T> {
    return this.readSince(performance.now() - maxAgeMs);
  }

  /** Asks the store, unless it has been asked since that time: the answer to that may still be on its way. */
  async readSince(time: number): Promise<T> {
    if (this.#askedAt > time) return this.value;
    if (!this.#reading || this.#reading.askedAt <= time) {
      // It waits for the end of this turn of the event loop, so that requests which came together share it.
      const reading: Reading = {
        askedAt: Number.POSITIVE_INFINITY,
        done: nextTurn()
          .then(() => {
            reading.askedAt = performance.now();
            return this.learn(() => this.#fetch(this.value));
          })
          .finally(() => {
            if (this.#reading === reading) this.#reading = undefined;
          }),
      };
      this.#reading = reading;
    }
    await this.#reading.done;
    return this.value;
  }

  /** Takes the result of a request that shows what the store held at some moment during it. */
  async learn(request: () => Promise<T>): Promise<void> {
    const askedAt = performance.now();
    const value = await request();
    // Replies can overtake each other. Only a store put back from a backup really goes to a lower sequence.
    const wentBack = this.#sequenceOf(value) < this.#sequenceOf(this.value);
    if (wentBack && askedAt < this.#answeredAt) return;
    this.value = value;
    this.#askedAt = Math.max(this.#askedAt, askedAt);
    this.#answeredAt = performance.now();
  }
}
