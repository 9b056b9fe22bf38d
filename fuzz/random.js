import { createHash } from 'node:crypto';

/** Marsaglia's xorshift128. The same words always give the same numbers. */
export class Random {
  #state;

  constructor(...words) {
    const digest = createHash('sha256').update(words.join(' ')).digest();
    this.#state = [0, 4, 8, 12].map((at) => digest.readInt32LE(at));
  }

  /** From 0, and less than `bound`. */
  below(bound) {
    const [x, y, z, w] = this.#state;
    const mixed = x ^ (x << 11);
    const next = w ^ (w >>> 19) ^ mixed ^ (mixed >>> 8);
    this.#state = [y, z, w, next];
    return Math.floor(((next >>> 0) / 2 ** 32) * bound);
  }

  /** From 0 to `most`, with each order of magnitude as likely as the next. */
  size(most) {
    return Math.floor((most + 2) ** (this.below(1e6) / 1e6)) - 1;
  }

  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(...choices) {
    return choices[this.below(choices.length)];
  }

  list(count, make) {
    return Array.from({ length: count }, (_, index) => make(index));
  }

  /** Long runs repeat, so that they compress and are quick to make. */
  bytes(length) {
    const unit = Buffer.from(this.list(Math.min(length, 700), () => this.below(256)));
    return length > 0 ? Buffer.alloc(length, unit) : unit;
  }

  format() {
    return this.pick('sha1', 'sha1', 'sha256');
  }
}
