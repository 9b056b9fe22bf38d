/**
 * How a repository gains an object. The store has one copy of each content, which only the repositories
 * whose manifests list it can reach. Beside it is a list of *claims*, which leads to those repositories.
 */
import pLimit from 'p-limit';
import { z } from 'zod';
import { repositoryNotFound } from '../accounts/authorize.js';
import type { Caller } from '../accounts/caller.js';
import { PERMISSION_CACHE_MS } from '../accounts/directory.js';
import { GitpailError } from '../errors.js';
import type { LfsObject } from '../git/lfs-pointer.js';
import type { RepositoryServices } from '../repo/access.js';
import type { Wishes } from '../repo/ledger.js';
import type { LfsTable } from '../repo/lfs-table.js';
import { ownerOf, WORK_LIFETIME_MS } from '../repo/quotas.js';
import type { Repository } from '../repo/repositories.js';
import { idSchema } from '../store/document.js';
import { SharedDocument, sharedKind } from '../store/shared-document.js';
import type { Store } from '../store/store.js';
import { keys } from './keys.js';
import { verified } from './verify.js';

export const PARALLEL_REQUESTS = 16;

export interface ObjectServices extends RepositoryServices {
  readonly store: Store;
}

/** For each repository that holds the object or once meant to, when it last said so. */
const claimLists = sharedKind(1, z.record(idSchema, z.iso.datetime()));

export const idOf = (repository: Repository) => repository.manifest.state.manifest.id;

/** By the id in a ticket, so that a rename since then does no harm. */
export async function openTicketed({ repositories }: ObjectServices, id: string): Promise<Repository> {
  const repository = await repositories.open(id, PERMISSION_CACHE_MS);
  if (repository.manifest.state.manifest.settings.deletedAt) throw repositoryNotFound();
  return repository;
}

/** The reservations for objects on their way to a repository. A URL for another size is another's. */
export function wishesFor(repository: Repository, objects: readonly LfsObject[]): Wishes {
  return new Map(objects.map(({ oid, size }) => [`${idOf(repository)}/${oid}/${size}`, size]));
}

export function releaseRoom(
  { quotas }: ObjectServices,
  repository: Repository,
  objects: readonly LfsObject[],
): Promise<void> {
  return quotas.settle(ownerOf(repository), [...wishesFor(repository, objects).keys()], repository);
}

/** Each chunk is valid until the next is asked for. */
export function readObject(
  { store }: ObjectServices,
  oid: string,
  start: number,
  end: number,
): AsyncIterable<Buffer> {
  return store.stream(keys.object(oid), start, end, { lend: true });
}

/** Resolves once the object is durable and the repository holds it. The caller authorises. */
export async function storeObject(
  services: ObjectServices,
  repository: Repository,
  object: LfsObject,
  source: AsyncIterable<Buffer>,
): Promise<void> {
  const { store, quotas } = services;
  const { manifest } = repository;
  if (manifest.state.manifest.settings.deletedAt) throw repositoryNotFound();
  if (!(await manifest.lfsTable()).held(object.oid)) {
    await quotas.reserve(
      ownerOf(repository),
      wishesFor(repository, [object]),
      WORK_LIFETIME_MS,
      PERMISSION_CACHE_MS,
    );
  }
  // A copy that is there already is replaced by its equal. So the time taken does not give it away.
  await store.write(keys.object(object.oid), object.size, verified(source, object));
  if ((await gain(services, repository, [object])).length === 0) {
    throw new GitpailError('conflict', 'the object was removed while it was being stored: upload it again');
  }
}

/** Gives a repository those of the objects that the caller can read in another, and returns them. Room must have been reserved. */
export async function borrowObjects(
  services: ObjectServices,
  caller: Caller,
  repository: Repository,
  objects: readonly LfsObject[],
): Promise<LfsObject[]> {
  const tableOf = readableTables(services, caller);
  const readable = await filterInParallel(objects, async ({ oid, size }) => {
    const claims = await claimLists.read(services.store, keys.claims(oid));
    for (const id of Object.keys(claims?.value ?? {})) {
      if ((await tableOf(id))?.held(oid)?.size === size) return true;
    }
    return false;
  });
  return gain(services, repository, readable);
}

/** Gives a repository's objects by its id, if the caller may read it. Each is looked up once. */
function readableTables({ repositories, authorizer }: ObjectServices, caller: Caller) {
  const tables = new Map<string, Promise<LfsTable | undefined>>();
  let readable: Promise<Set<string>> | undefined;
  async function listReadable(): Promise<Set<string>> {
    const [all, mayRead] = await Promise.all([repositories.list(), authorizer.filter(caller, 'read')]);
    return new Set(all.filter((each) => !each.deletedAt && mayRead(each)).map(({ id }) => id));
  }
  async function load(id: string): Promise<LfsTable | undefined> {
    readable ??= listReadable();
    return (await readable).has(id) ? (await repositories.open(id)).manifest.lfsTable() : undefined;
  }
  return (id: string) => {
    const table = tables.get(id) ?? load(id);
    tables.set(id, table);
    return table;
  };
}

/**
 * Claims first, then looks, then commits: whatever removes objects has to go by the claims, so one that is
 * seen after its claim is there to stay. Returns those that were there.
 */
async function gain(
  services: ObjectServices,
  repository: Repository,
  objects: readonly LfsObject[],
): Promise<LfsObject[]> {
  const { store } = services;
  const time = new Date().toISOString();
  const present = await filterInParallel(objects, async ({ oid, size }) => {
    const claims = new SharedDocument(store, keys.claims(oid), claimLists, {});
    await claims.update((current) => ({ ...current, [idOf(repository)]: time }));
    return (await store.sizeOf(keys.object(oid))) === size;
  });
  if (present.length === 0) return present;
  await repository.transactions.commit({ lfs: present.map(({ oid, size }) => ({ oid, size, time })) });
  await releaseRoom(services, repository, present);
  return present;
}

async function filterInParallel<T>(items: readonly T[], keep: (item: T) => Promise<boolean>): Promise<T[]> {
  const limit = pLimit(PARALLEL_REQUESTS);
  const kept = await Promise.all(items.map((item) => limit(keep, item))).finally(limit.clearQueue);
  return items.filter((_, index) => kept[index]);
}
