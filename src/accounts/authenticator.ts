import { LRUCache } from 'lru-cache';
import { GitpailError } from '../errors.js';
import type { Store } from '../store/store.js';
import { type SignedIn, withoutLimits, withToken } from './caller.js';
import type { Directory } from './directory.js';
import { type Account, keys, sshKeyPointers, tokenPointers, type User } from './documents.js';
import { verifyPassword } from './password.js';
import { looksLikeToken, sha256 } from './secret.js';
import type { Throttle } from './throttle.js';
import type { TokenUsage } from './token-usage.js';

const NOT_VALID = 'the access token is not valid';

export interface AuthenticatorOptions {
  readonly store: Store;
  readonly directory: Directory;
  readonly usage: TokenUsage;
  readonly throttle: Throttle;
  /** A token that the operator set, which is in no document. */
  readonly configured: { readonly token: string; readonly user: User } | undefined;
}

/** Says who a token, a key or a password belongs to. `client` is the address that failures are counted against. */
export class Authenticator {
  readonly #options: AuthenticatorOptions;
  /** From a token's hash to its user's name, which never changes. */
  readonly #owners = new LRUCache<string, string>({ max: 10_000 });
  /** The same for keys, which can pass to another user once the first has dropped them. */
  readonly #keyOwners = new LRUCache<string, string>({ max: 10_000 });
  /** Tokens and keys that have worked, by client: these go on working while someone at the same address is turned away. */
  readonly #proven = new LRUCache<string, true>({ max: 50_000 });

  constructor(options: AuthenticatorOptions) {
    this.#options = options;
  }

  async byToken(token: string, client: string): Promise<SignedIn> {
    const { throttle } = this.#options;
    // Only hashes are compared, so the time taken tells nothing about a token.
    const hash = sha256(token);
    const proof = `${client} ${hash}`;
    if (!this.#proven.get(proof)) throttle.check(client);

    const found = await this.#lookUp(token, hash);
    if (typeof found !== 'string') {
      this.#proven.set(proof, true);
      return found;
    }
    this.#proven.delete(proof);
    throttle.count(client);
    throw new GitpailError('unauthenticated', found);
  }

  /** Whose public key this is. That the client holds it, and the counting of failures, are for the caller. */
  async byKey(key: Buffer, client: string): Promise<SignedIn> {
    const id = sha256(key);
    const proof = `${client} ${id}`;
    if (!this.#proven.get(proof)) this.#options.throttle.check(client);
    const holder = await this.holderOfKey(id);
    if (!holder) throw new GitpailError('unauthenticated', 'the SSH key is not valid');
    this.#proven.set(proof, true);
    return holder;
  }

  /** The `id` is the key's SHA-256. */
  async holderOfKey(id: string): Promise<SignedIn | undefined> {
    const { store, directory } = this.#options;
    const holds = (account: Account) =>
      account.kind === 'user' && !account.disabled && account.sshKeys.some((each) => each.id === id)
        ? account
        : undefined;
    const known = this.#keyOwners.get(id);
    let user = known === undefined ? undefined : await directory.consult(known, holds);
    if (!user) {
      const name = (await sshKeyPointers.read(store, keys.sshKey(id)))?.value;
      user = name ? await directory.consult(name, holds) : undefined;
    }
    if (!user) return undefined;
    this.#keyOwners.set(id, user.name);
    return withoutLimits(user, 'SSH key');
  }

  async byPassword(name: string, password: string, client: string): Promise<User> {
    const { directory, throttle } = this.#options;
    throttle.check(client);
    const account = await directory.find(name);
    const user = account?.kind === 'user' && !account.disabled ? account : undefined;
    const right = await throttle.guess(client, () => verifyPassword(password, user?.password));
    if (right && user) return user;
    throw new GitpailError('unauthenticated', 'wrong user name or password');
  }

  /** The caller, or why there is none. */
  async #lookUp(token: string, hash: string): Promise<SignedIn | string> {
    const { store, directory, usage, configured } = this.#options;
    if (configured && hash === sha256(configured.token)) {
      return withoutLimits(configured.user, 'GITPAIL_ADMIN_TOKEN');
    }
    if (!looksLikeToken(token)) {
      return `${NOT_VALID}: tokens begin with hf_, and a password is not accepted here`;
    }
    const name = this.#owners.get(hash) ?? (await tokenPointers.read(store, keys.token(hash)))?.account;
    if (name === undefined) return NOT_VALID;
    this.#owners.set(hash, name);

    let problem = NOT_VALID;
    function identify(account: Account): SignedIn | undefined {
      const record = account.kind === 'user' ? account.tokens.find((each) => each.hash === hash) : undefined;
      if (!record || account.kind !== 'user') problem = NOT_VALID;
      else if (account.disabled) problem = `the user ${account.name} is disabled`;
      else if (record.expiresAt && Date.parse(record.expiresAt) <= Date.now()) {
        problem = 'the access token has expired';
      } else {
        usage.note(account, record);
        return withToken(account, record);
      }
      return undefined;
    }
    return (await directory.consult(name, identify)) ?? problem;
  }
}
