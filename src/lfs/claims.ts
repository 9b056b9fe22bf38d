/**
 * Beside each object is a list of the repositories that hold it, or once meant to. It leads an upload to where
 * its caller may read the object already, and it is where writers and gc meet: a writer claims the object, sees
 * that it is there, and then commits; gc marks a list that has not changed since it looked, and then deletes.
 */
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { idSchema } from '../store/document.js';
import { SharedDocument, sharedKind } from '../store/shared-document.js';
import { type Store, uniqueId } from '../store/store.js';
import { keys } from './keys.js';

/**
 * No bucket can be trusted to delete conditionally, and an object's key never changes. So this is the one place
 * that counts on time: a delete is sent within the first period or not at all, and must arrive within the second.
 */
const SEND_WITHIN_MS = 60_000;
const MARK_LIFETIME_MS = 15 * 60_000;

const time = z.iso.datetime();
const current = z.object({
  /** `epoch` is the repository's. Once that has risen, the claim can no longer be committed. */
  claims: z.record(idSchema, z.object({ time, epoch: z.int() })),
  removal: z.object({ id: idSchema, time }).nullable(),
});
const format1 = z.record(idSchema, time).transform((times) => ({
  claims: Object.fromEntries(Object.entries(times).map(([id, at]) => [id, { time: at, epoch: 0 }])),
  removal: null,
}));

export type ClaimList = z.infer<typeof current>;

const claimLists = sharedKind<ClaimList>(2, z.union([current, format1]));

const ageOf = (then: string) => Date.now() - Date.parse(then);
const isBeingRemoved = ({ removal }: ClaimList) => removal !== null && ageOf(removal.time) < MARK_LIFETIME_MS;

export class Claims {
  readonly #store: Store;
  readonly #oid: string;
  readonly #document: SharedDocument<ClaimList>;

  constructor(store: Store, oid: string) {
    this.#store = store;
    this.#oid = oid;
    this.#document = new SharedDocument(store, keys.claims(oid), claimLists, { claims: {}, removal: null });
  }

  read(): Promise<ClaimList> {
    return this.#document.read();
  }

  /** False while gc is removing the object. */
  async add(repository: string, epoch: number): Promise<boolean> {
    const list = await this.#document.update((before) => {
      if (isBeingRemoved(before)) return before;
      const claim = {
        time: new Date().toISOString(),
        epoch: Math.max(epoch, before.claims[repository]?.epoch ?? 0),
      };
      return { claims: { ...before.claims, [repository]: claim }, removal: null };
    });
    return list.removal === null;
  }

  /** Deletes the object and its list, unless that has changed since it was `seen`. Returns whether it did. */
  async removeObject(seen: ClaimList): Promise<boolean> {
    const removal = { id: uniqueId(), time: new Date().toISOString() };
    const list = await this.#document.update((before) =>
      isDeepStrictEqual(before, seen) && !isBeingRemoved(before) ? { ...before, removal } : before,
    );
    for (const key of [keys.object(this.#oid), keys.claims(this.#oid)]) {
      if (list.removal?.id !== removal.id || ageOf(removal.time) > SEND_WITHIN_MS) return false;
      await this.#store.delete(key);
    }
    return true;
  }
}
