import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { GitpailError, quote } from '../errors.js';
import { SharedDocument } from '../store/shared-document.js';
import type { Store } from '../store/store.js';
import { ACCOUNTS_PREFIX, type Account, type AccountRef, accounts, keys } from './documents.js';
import { checkNamespace, namespaceProblem } from './name.js';

/** How long a node may act on what it has read of accounts and permissions: under the 5 s that is promised. */
export const PERMISSION_CACHE_MS = 4800;

const PARALLEL_READS = 16;

type Kind = Account['kind'];
type Of<K extends Kind> = Extract<Account, { kind: K }>;

/** The documents of users and organisations, by name. */
export class Directory {
  readonly #store: Store;
  readonly #documents = new LRUCache<string, SharedDocument<Account | null>>({ max: 10_000 });

  constructor(store: Store) {
    this.#store = store;
  }

  async find(name: string, maxAgeMs = 0): Promise<Account | undefined> {
    return namespaceProblem(name) ? undefined : ((await this.#document(name).read(maxAgeMs)) ?? undefined);
  }

  /** What `look` finds in an account. A yes may come from the cache; a no is checked against the store. */
  async consult<T>(name: string, look: (account: Account) => T | undefined): Promise<T | undefined> {
    if (namespaceProblem(name)) return undefined;
    const began = performance.now();
    const document = this.#document(name);
    const cached = await document.read(PERMISSION_CACHE_MS);
    const found = cached ? look(cached) : undefined;
    if (found !== undefined) return found;
    const fresh = await document.readSince(began);
    return fresh ? look(fresh) : undefined;
  }

  async require<K extends Kind>(kind: K, name: string): Promise<Of<K>> {
    return expectKind(kind, name, await this.find(name));
  }

  /** Of several who race for a name, one gets it. */
  async create<A extends Account>(account: A): Promise<A> {
    checkNamespace(account.name);
    await this.#document(account.name).update((current) => {
      if (current) throw nameTaken(account.name);
      return account;
    });
    return account;
  }

  /** Changes this very account, and never a later one of the same name. */
  async change<K extends Kind>(
    kind: K,
    { id, name }: AccountRef,
    change: (account: Of<K>) => Of<K>,
  ): Promise<Of<K>> {
    const itself = (account: Account | null) =>
      expectKind(kind, name, account?.id === id ? account : undefined);
    return itself(await this.#document(name).update((current) => change(itself(current))));
  }

  async remove({ id, name }: AccountRef): Promise<void> {
    await this.#document(name).update((current) => (current?.id === id ? null : current));
  }

  /** Up to `limit` accounts of a kind, in order of name from after `cursor`. This lists the store. */
  async list<K extends Kind>(kind: K, cursor: string, limit: number): Promise<Of<K>[]> {
    const names: string[] = [];
    for await (const { key } of this.#store.list(ACCOUNTS_PREFIX)) {
      names.push(key.slice(ACCOUNTS_PREFIX.length, -'.json'.length));
    }
    const ahead = names.filter((name) => name > cursor).sort();
    const parallel = pLimit(PARALLEL_READS);
    const found: Of<K>[] = [];
    while (ahead.length > 0 && found.length < limit) {
      const batch = await Promise.all(ahead.splice(0, 100).map((name) => parallel(() => this.find(name))));
      found.push(...batch.filter((account) => isKind(kind, account)));
    }
    return found.slice(0, limit);
  }

  #document(name: string): SharedDocument<Account | null> {
    const key = keys.account(name);
    const document = this.#documents.get(key) ?? new SharedDocument(this.#store, key, accounts, null);
    this.#documents.set(key, document);
    return document;
  }
}

export function nameTaken(name: string): GitpailError {
  return new GitpailError('already-exists', `the name ${quote(name)} is taken`);
}

function isKind<K extends Kind>(kind: K, account: Account | undefined): account is Of<K> {
  return account?.kind === kind;
}

function expectKind<K extends Kind>(kind: K, name: string, account: Account | undefined): Of<K> {
  if (isKind(kind, account)) return account;
  throw new GitpailError(
    'not-found',
    `there is no ${kind === 'user' ? 'user' : 'organisation'} ${quote(name)}`,
  );
}
