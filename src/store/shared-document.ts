import { z } from 'zod';
import { GitpailError } from '../errors.js';
import { backOff } from './backoff.js';
import { Batcher, settle } from './batcher.js';
import { confirmWrite } from './confirm.js';
import { DocumentKind, idSchema } from './document.js';
import { Latest } from './latest.js';
import { type Store, type Stored, uniqueId } from './store.js';

const REMEMBERED_WRITES = 16;
const GIVE_UP_AFTER_MS = 30_000;

interface Envelope<T> {
  /** Rises by one with each write. */
  readonly sequence: number;
  /** The nonces of the latest writes, by which a writer that got no reply finds out what happened. */
  readonly writes: string[];
  readonly value: T;
}

export type SharedKind<T> = DocumentKind<Envelope<T>>;

export function sharedKind<T>(format: number, schema: z.ZodType<T>): SharedKind<T> {
  return new DocumentKind(format, z.object({ sequence: z.int(), writes: z.array(idSchema), value: schema }));
}

/** Returns its argument to leave the document be, or throws to refuse. It may be called several times. */
export type Change<T> = (current: T) => T;

interface Seen<T> extends Envelope<T> {
  readonly stored: Stored | undefined;
}

/** A small document that any node may change, and the latest that this node has seen of it. */
export class SharedDocument<T> {
  readonly #store: Store;
  readonly #key: string;
  readonly #kind: SharedKind<T>;
  readonly #absent: Seen<T>;
  readonly #changes = new Batcher((changes: Change<T>[]) => this.#commit(changes));
  readonly #latest: Latest<Seen<T>>;

  /** `absent` is the value of a document that has never been written. */
  constructor(store: Store, key: string, kind: SharedKind<T>, absent: T) {
    this.#store = store;
    this.#key = key;
    this.#kind = kind;
    this.#absent = { sequence: 0, writes: [], value: absent, stored: undefined };
    this.#latest = new Latest(
      this.#absent,
      (known) => this.#fetch(known),
      (seen) => seen.sequence,
    );
  }

  /** The result includes every write that was acknowledged over `maxAgeMs` ago, and all of this node's. */
  async read(maxAgeMs = 0): Promise<T> {
    return (await this.#latest.read(maxAgeMs)).value;
  }

  /** The same for a time of `performance.now()`. */
  async readSince(time: number): Promise<T> {
    return (await this.#latest.readSince(time)).value;
  }

  /** Resolves to the changed value, once that is durable. */
  update(change: Change<T>): Promise<T> {
    return this.#changes.add(change);
  }

  /** The first try uses the value in memory. If that is out of date, the swap fails and says so. */
  async #commit(changes: Change<T>[]): Promise<PromiseSettledResult<T>[]> {
    const deadline = performance.now() + GIVE_UP_AFTER_MS;
    for (let attempt = 0, base = this.#latest.value; performance.now() < deadline; attempt++) {
      let { value } = base;
      const results = changes.map((change) => settle(() => (value = change(value))));
      // With no swap to vouch for the value, only one read since the changes arrived will do.
      if (value === base.value ? attempt > 0 : await this.#swap(base, value)) return results;
      if (attempt > 0) await backOff(attempt, { mostMs: 250 });
      base = await this.#latest.read();
    }
    throw new GitpailError('conflict', 'too many changes at once, and this one was not made: try again');
  }

  /** False if another writer came first. */
  #swap(base: Seen<T>, value: T): Promise<boolean> {
    const nonce = uniqueId();
    const writes = [...base.writes.slice(1 - REMEMBERED_WRITES), nonce];
    const envelope = { sequence: base.sequence + 1, writes, value };
    const bytes = this.#kind.encode(envelope);
    const write = async () => {
      const version = await this.#store.swap(this.#key, bytes, base.stored?.version ?? null);
      return { ...envelope, stored: { bytes, version } };
    };
    return confirmWrite({
      send: () => this.#latest.learn(write),
      didLand: async () => {
        const latest = await this.#latest.read();
        return latest.stored?.version === base.stored?.version ? undefined : latest.writes.includes(nonce);
      },
    });
  }

  async #fetch(known: Seen<T>): Promise<Seen<T>> {
    const stored = await this.#store.read(this.#key, known.stored);
    if (stored === known.stored) return known;
    return stored ? { ...this.#kind.decode(this.#key, stored.bytes), stored } : this.#absent;
  }
}
