import { z } from 'zod';
import { GitpailError } from '../errors.js';
import type { Store } from './store.js';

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

  /** Checked first: a document that could not be read back would lock its owner out. */
  encode(document: T): Buffer {
    return Buffer.from(`${JSON.stringify({ format: this.#format, ...this.#schema.parse(document) })}\n`);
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
    const stored = await store.read(key);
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

/** For a reader that needs to know only that a document is whole. */
export const anyDocument = new DocumentKind(Number.POSITIVE_INFINITY, z.object({}));
