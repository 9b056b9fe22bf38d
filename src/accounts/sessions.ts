// Browsers that are signed in, and the link by which the admin first does.
import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { GitpailError } from '../errors.js';
import { SharedDocument, sharedKind } from '../store/shared-document.js';
import type { Store } from '../store/store.js';
import { type SignedIn, withoutLimits } from './caller.js';
import { type Directory, PERMISSION_CACHE_MS } from './directory.js';
import type { User } from './documents.js';
import { hashPassword } from './password.js';
import { sha256 } from './secret.js';

const DAY_MS = 24 * 60 * 60 * 1000;
export const SESSION_LIFETIME_MS = 30 * DAY_MS;
const INVITATION_LIFETIME_MS = 7 * DAY_MS;
const MAX_SESSIONS = 100;

const proof = z.object({ hash: z.string(), expiresAt: z.iso.datetime() });
const listSchema = z.object({ sessions: z.array(proof), invitation: proof.optional() });
const lists = sharedKind(1, listSchema);

type List = z.infer<typeof listSchema>;
type Proof = z.infer<typeof proof>;

/** A secret is hashed with its user's id and password, and so is void once either is another. */
const hashOf = (user: User, secret: string) => sha256(JSON.stringify([user.id, user.password, secret]));
const isLive = ({ expiresAt }: Proof) => Date.parse(expiresAt) > Date.now();

/** A key is `NAME~SECRET`. */
export class Sessions {
  readonly #store: Store;
  readonly #directory: Directory;
  readonly #documents = new LRUCache<string, SharedDocument<List>>({ max: 10_000 });

  constructor(store: Store, directory: Directory) {
    this.#store = store;
    this.#directory = directory;
  }

  /** Returns its key. The user is as they were when their password was checked or set. */
  async begin(user: User): Promise<string> {
    const { key, record } = newProof(user, SESSION_LIFETIME_MS);
    await this.#document(user.name).update((list) => ({
      ...list,
      sessions: [...list.sessions.filter(isLive), record].slice(-MAX_SESSIONS),
    }));
    return key;
  }

  /** A yes may come from the cache; a no is checked against the store. */
  async holderOf(key: string): Promise<SignedIn | undefined> {
    for (const maxAgeMs of [PERMISSION_CACHE_MS, 0]) {
      const user = await this.#find(key, ({ sessions }) => sessions, maxAgeMs);
      if (user) return withoutLimits(user, 'browser');
    }
    return undefined;
  }

  async end(key: string): Promise<void> {
    const user = await this.#find(key, ({ sessions }) => sessions, 0);
    if (!user) return;
    const isOther = ({ hash }: Proof) => hash !== hashOf(user, key);
    await this.#document(user.name).update((list) => ({ ...list, sessions: list.sessions.filter(isOther) }));
  }

  /** A key that sets the first password. There is only ever one: of several nodes that start together, one gets it. */
  async invite(user: User): Promise<string | undefined> {
    const document = this.#document(user.name);
    if (user.password || (await document.read()).invitation) return undefined;
    const { key, record } = newProof(user, INVITATION_LIFETIME_MS);
    const { invitation } = await document.update((list) =>
      list.invitation ? list : { ...list, invitation: record },
    );
    return invitation?.hash === record.hash ? key : undefined;
  }

  async requireInvited(key: string): Promise<User> {
    const user = await this.#find(key, ({ invitation }) => (invitation ? [invitation] : []), 0);
    if (user) return user;
    throw usedUp();
  }

  async accept(key: string, password: string): Promise<User> {
    const user = await this.requireInvited(key);
    const hash = await hashPassword(password);
    return this.#directory.change('user', user, (current) => {
      if (current.password) throw usedUp();
      return { ...current, password: hash };
    });
  }

  async #find(key: string, among: (list: List) => Proof[], maxAgeMs: number): Promise<User | undefined> {
    const user = await this.#directory.find(key.split('~', 1)[0] ?? '', maxAgeMs);
    if (user?.kind !== 'user' || user.disabled) return undefined;
    const wanted = hashOf(user, key);
    return among(await this.#document(user.name).read(maxAgeMs)).some(
      (each) => each.hash === wanted && isLive(each),
    )
      ? user
      : undefined;
  }

  #document(name: string): SharedDocument<List> {
    const key = `sessions/${name.toLowerCase()}.json`;
    const document =
      this.#documents.get(key) ?? new SharedDocument(this.#store, key, lists, { sessions: [] });
    this.#documents.set(key, document);
    return document;
  }
}

function newProof(user: User, lifetimeMs: number): { key: string; record: Proof } {
  const key = `${user.name}~${randomBytes(24).toString('base64url')}`;
  return {
    key,
    record: { hash: hashOf(user, key), expiresAt: new Date(Date.now() + lifetimeMs).toISOString() },
  };
}

function usedUp(): GitpailError {
  return new GitpailError(
    'forbidden',
    'this link has been used, has expired or is wrong: sign in, or set a password with gitpail user password admin',
  );
}
