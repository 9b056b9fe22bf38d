import { z } from 'zod';
import { GitpailError, hasCode } from '../errors.js';
import { backOff } from './backoff.js';
import type { Store, Stored } from './store.js';

const MAX_ATTEMPTS = 10;

const versioned = z.object({ format: z.int().positive() });

/**
 * A kind of JSON document in the store. Each carries a `format` number, which must rise with any change
 * to the schema, a new field too: a node that did not know the field would drop it on its next write.
 */
export class DocumentKind<T extends object> {
  readonly #format: number;
  readonly #schema: z.ZodType<T>;

  constructor(format: number, schema: z.ZodType<T>) {
    this.#format = format;
    this.#schema = schema;
  }

  encode(document: T): Buffer {
    return Buffer.from(`${JSON.stringify({ format: this.#format, ...document })}\n`);
  }

  decode(key: string, bytes: Buffer): T {
    const json = parseJson(bytes);
    const format = versioned.safeParse(json).data?.format;
    if (format === undefined) throw new GitpailError('damaged', `${key} is not a gitpail document`);
    if (format > this.#format) {
      const problem = `${key} has format ${format}, and this gitpail reads formats up to ${this.#format}`;
      throw new GitpailError('newer-format', `${problem}: upgrade gitpail`);
    }
    const parsed = this.#schema.safeParse(json);
    if (parsed.success) return parsed.data;
    const [issue] = parsed.error.issues;
    throw new GitpailError('damaged', `${key} is damaged at ${issue?.path.join('.')}: ${issue?.message}`);
  }

  async read(store: Store, key: string): Promise<T | undefined> {
    return this.#decodeStored(key, await store.read(key));
  }

  /** Stores `document` unless the key is taken, and returns whatever the key holds afterwards. */
  create(store: Store, key: string, document: T): Promise<T> {
    return this.#change(store, key, undefined, (current) => current ?? document);
  }

  /**
   * Reads, changes and swaps, again and again until it wins. `change` returns its argument to leave things
   * be, and must do so when it sees its own earlier result: a write can land although it seemed to fail.
   */
  async update(store: Store, key: string, change: (current: T | undefined) => T): Promise<T> {
    return this.#change(store, key, await store.read(key), change);
  }

  async #change(
    store: Store,
    key: string,
    first: Stored | undefined,
    change: (current: T | undefined) => T,
  ): Promise<T> {
    for (let attempt = 0, stored = first; ; attempt++) {
      const current = this.#decodeStored(key, stored);
      const next = change(current);
      if (next === current) return next;
      try {
        await store.swap(key, this.encode(next), stored?.version ?? null);
        return next;
      } catch (error) {
        if (!hasCode(error, 'conflict', 'unavailable') || attempt === MAX_ATTEMPTS) throw error;
      }
      await backOff(attempt);
      stored = await store.read(key);
    }
  }

  #decodeStored(key: string, stored: Stored | undefined): T | undefined {
    return stored && this.decode(key, stored.bytes);
  }
}

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

export const idSchema = z.string().regex(/^[0-9a-f]{32}$/);
