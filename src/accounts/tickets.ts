import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import { GitpailError } from '../errors.js';
import { SharedDocument, sharedKind } from '../store/shared-document.js';
import type { Store } from '../store/store.js';

const secrets = sharedKind(1, z.string().nullable());

export interface TicketKind<Claims> {
  /** Signed along with the claims, so that a ticket is good for nothing else. */
  readonly purpose: string;
  readonly claims: z.ZodType<Claims>;
}

/** Signed statements that any node of the store believes until they expire. Whoever holds one can read it. */
export class Tickets {
  readonly #document: SharedDocument<string | null>;
  #secret: Promise<string> | undefined;

  constructor(store: Store) {
    this.#document = new SharedDocument(store, 'ticket-key.json', secrets, null);
  }

  /** The result is safe in a URL or a header. It is valid only where `place` is the same again. */
  async issue<Claims>(
    kind: TicketKind<Claims>,
    place: string,
    claims: Claims,
    expiresAt: Date,
  ): Promise<string> {
    const body = Buffer.from(JSON.stringify([expiresAt.getTime(), claims])).toString('base64url');
    return `${body}.${await this.#sign(kind.purpose, place, body)}`;
  }

  /** Fails with `forbidden`: git-lfs answers a 401 by sending the same request again, for ever. */
  async read<Claims>(kind: TicketKind<Claims>, place: string, ticket: string): Promise<Claims> {
    const [, body = '', signature = ''] = /^([\w-]+)\.([\w-]{43})$/.exec(ticket) ?? [];
    const genuine =
      body &&
      timingSafeEqual(Buffer.from(signature), Buffer.from(await this.#sign(kind.purpose, place, body)));
    if (!genuine) throw new GitpailError('forbidden', 'the ticket is not valid for this request');
    const [expiresAt, claims] = z
      .tuple([z.number(), kind.claims])
      .parse(JSON.parse(Buffer.from(body, 'base64url').toString()));
    if (Date.now() < expiresAt) return claims;
    throw new GitpailError(
      'forbidden',
      `the ticket expired at ${new Date(expiresAt).toISOString()}: ask for a new one`,
    );
  }

  async #sign(...parts: string[]): Promise<string> {
    this.#secret ??= this.#loadSecret().catch((error) => {
      this.#secret = undefined;
      throw error;
    });
    return createHmac('sha256', await this.#secret)
      .update(JSON.stringify(parts))
      .digest('base64url');
  }

  /** Made by the first node to need it. */
  async #loadSecret(): Promise<string> {
    const made = randomBytes(32).toString('hex');
    return (
      (await this.#document.read()) ?? (await this.#document.update((current) => current ?? made)) ?? made
    );
  }
}
