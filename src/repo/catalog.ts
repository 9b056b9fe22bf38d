/**
 * The catalog leads from names to repositories, and repeats enough of each manifest to list them.
 *
 * Manifests have the last word. Before a writer changes what the catalog repeats, it marks the entry with
 * an *intent*; afterwards it copies the new values and removes the mark. So an entry without intents is
 * exact, and for one with them a reader looks at the manifest. A crash at any point misleads nobody.
 */
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { GitpailError } from '../errors.js';
import { idSchema } from '../store/document.js';
import { SharedDocument, sharedKind } from '../store/shared-document.js';
import { type Store, uniqueId } from '../store/store.js';
import type { Manifest } from './documents.js';
import { foldName, type RepositoryAddress, type RepositoryName, showAddress } from './name.js';
import { listingSchema } from './settings.js';

/** One for each first digit of a hash. A listing reads them all, and a change rewrites one. */
const SHARDS = [...'0123456789abcdef'];
/** Far longer than a writer keeps trying, so that the writer of an older intent must be dead. */
export const INTENT_LIFETIME_MS = 10 * 60 * 1000;

const entrySchema = z.object({
  /** The name, folded. Entries can share one, but only one of them at a time holds it. */
  key: z.string(),
  id: idSchema,
  /** Of the manifest that was last copied from. */
  sequence: z.int(),
  /** Null if that manifest had another name, or was purged. */
  listing: listingSchema.nullable(),
  /** A writer that is `arriving` means to give the repository this name, which is kept for it meanwhile. */
  intents: z.array(z.object({ id: idSchema, time: z.iso.datetime(), arriving: z.boolean() })),
});

export type Entry = z.infer<typeof entrySchema>;

const shards = sharedKind(2, z.array(entrySchema));

const keyOfShard = (digit: string) => `catalog/${digit}.json`;

/** The documents themselves, for a copy. */
export function readShards(
  store: Store,
): Promise<{ key: string; bytes: Buffer; entries: Entry[] } | undefined>[] {
  return SHARDS.map(keyOfShard).map(async (key) => {
    const stored = await store.read(key);
    return stored && { key, bytes: stored.bytes, entries: shards.decode(key, stored.bytes).value };
  });
}

export function isLive(entry: Entry): boolean {
  return entry.listing !== null && entry.listing.deletedAt === null;
}

export class Catalog {
  readonly #shards: ReadonlyMap<string, SharedDocument<Entry[]>>;

  constructor(store: Store) {
    this.#shards = new Map(
      SHARDS.map((digit) => [digit, new SharedDocument(store, keyOfShard(digit), shards, [])]),
    );
  }

  /** The entries under a name, of all types: one request. */
  async entriesAt({ namespace, name }: Omit<RepositoryAddress, 'type'>): Promise<Entry[]> {
    const path = `/${namespace}/${name}`.toLowerCase();
    return (await this.#shardOf(path).read()).filter((entry) => entry.key.endsWith(path));
  }

  async all(): Promise<Entry[]> {
    return (await Promise.all([...this.#shards.values()].map((shard) => shard.read()))).flat();
  }

  /** Gives a new repository its name. Until this succeeds, nothing leads to its manifest. */
  async publish(manifest: Manifest): Promise<void> {
    const key = foldName(manifest.settings);
    await this.#change(key, manifest.id, (entry, rivals) => {
      refuseIfHeld(rivals, manifest.settings);
      return reconcile(entry, manifest);
    });
  }

  /** Marks a repository's entry under a name. Returns the intent's id, for `settle`. */
  async announce(name: RepositoryName, id: string, arriving: boolean): Promise<string> {
    const intent = { id: uniqueId(), time: new Date().toISOString(), arriving };
    await this.#change(foldName(name), id, (entry, rivals) => {
      if (arriving) refuseIfHeld(rivals, name);
      return { ...entry, intents: [...entry.intents, intent] };
    });
    return intent.id;
  }

  /** Brings an entry up to date with a manifest, and removes an intent. */
  async settle(key: string, manifest: Manifest, intent?: string): Promise<void> {
    await this.#change(key, manifest.id, (entry) =>
      // An entry that has gone was settled by someone who had seen more.
      entry.listing || entry.intents.length > 0 ? reconcile(entry, manifest, intent) : entry,
    );
  }

  /** For an entry whose manifest has gone. */
  async expire({ key, id }: Entry): Promise<void> {
    await this.#change(key, id, (entry) => withoutEnded(entry));
  }

  /** An entry with neither a listing nor intents is the same as none. */
  async #change(key: string, id: string, change: (entry: Entry, rivals: Entry[]) => Entry): Promise<void> {
    await this.#shardOf(key).update((entries) => {
      const named = entries.filter((each) => each.key === key);
      const before = named.find((each) => each.id === id) ?? {
        key,
        id,
        sequence: 0,
        listing: null,
        intents: [],
      };
      const after = change(
        before,
        named.filter((each) => each !== before),
      );
      if (after === before) return entries;
      const others = entries.filter((each) => each !== before);
      return after.listing || after.intents.length > 0 ? [...others, after] : others;
    });
  }

  /** The type is left out of the hash, so that a URL without one needs only one shard. */
  #shardOf(keyOrPath: string): SharedDocument<Entry[]> {
    const hash = createHash('sha256').update(keyOrPath.slice(keyOrPath.indexOf('/') + 1));
    const shard = this.#shards.get(hash.digest('hex').charAt(0));
    if (!shard) throw new RangeError('every digit has a shard');
    return shard;
  }
}

/** The entry as it should be, given a manifest. Returns the entry itself if it is so already. */
export function reconcile(entry: Entry, manifest: Manifest, finished?: string): Entry {
  const { sequence, settings } = manifest;
  if (sequence <= entry.sequence) return withoutEnded(entry, finished);
  const listing = foldName(settings) === entry.key && !manifest.purged ? listingSchema.parse(settings) : null;
  return { ...withoutEnded(entry, finished), sequence, listing };
}

/** Without the intents that have finished or expired. Returns the entry itself if there are none. */
export function withoutEnded(entry: Entry, finished?: string): Entry {
  const intents = entry.intents.filter(
    ({ id, time }) => id !== finished && Date.now() - Date.parse(time) < INTENT_LIFETIME_MS,
  );
  return intents.length === entry.intents.length ? entry : { ...entry, intents };
}

function refuseIfHeld(rivals: readonly Entry[], name: RepositoryName): void {
  if (rivals.some((entry) => isLive(entry) || entry.intents.some((intent) => intent.arriving))) {
    throw nameTaken(name);
  }
}

export function nameTaken(name: RepositoryName): GitpailError {
  return new GitpailError('already-exists', `the repository ${showAddress(name)} exists already`);
}
