import { LRUCache } from 'lru-cache';
import { GitpailError } from '../errors.js';
import type { Store } from '../store/store.js';
import { type Account, accounts, keys, tokenPointers } from './documents.js';
import { hashToken, looksLikeToken } from './token.js';

/** How long a node may act on what it has read of accounts and permissions. */
export const PERMISSION_CACHE_MS = 5000;

export type User = Pick<Account, 'id' | 'name' | 'admin'>;

/** A token that the operator set, which is in no document. */
export interface ConfiguredToken {
  readonly token: string;
  readonly user: User;
}

/** Says whose a token is. */
export class Authenticator {
  readonly #store: Store;
  readonly #configured: { hash: string; user: User } | undefined;
  /** By hash. An old entry still says in which account to look. */
  readonly #known = new LRUCache<string, { user: User; readAt: number }>({ max: 10_000 });

  constructor(store: Store, configured?: ConfiguredToken) {
    this.#store = store;
    this.#configured = configured && { hash: hashToken(configured.token), user: configured.user };
  }

  async authenticate(token: string): Promise<User> {
    // Only hashes are compared, so the time taken tells nothing about a token.
    const hash = hashToken(token);
    if (hash === this.#configured?.hash) return this.#configured.user;
    const user = looksLikeToken(token) ? await this.#lookUp(hash) : undefined;
    if (!user) throw new GitpailError('unauthenticated', 'the access token is not valid');
    return user;
  }

  async #lookUp(hash: string): Promise<User | undefined> {
    const now = performance.now();
    const known = this.#known.get(hash);
    if (known && now - known.readAt < PERMISSION_CACHE_MS) return known.user;

    const name = known?.user.name ?? (await tokenPointers.read(this.#store, keys.token(hash)))?.account;
    const account = name === undefined ? undefined : await accounts.read(this.#store, keys.account(name));
    if (!account?.tokens.some((record) => record.hash === hash)) {
      this.#known.delete(hash);
      return undefined;
    }
    const user = { id: account.id, name: account.name, admin: account.admin };
    this.#known.set(hash, { user, readAt: now });
    return user;
  }
}
