/**
 * How a repository gains an object. The store has one copy of each content, which only the repositories
 * whose manifests list it can reach.
 */
import pLimit from 'p-limit';
import { repositoryNotFound } from '../accounts/authorize.js';
import type { Caller } from '../accounts/caller.js';
import { PERMISSION_CACHE_MS } from '../accounts/directory.js';
import { GitpailError } from '../errors.js';
import type { LfsObject } from '../git/lfs-pointer.js';
import type { RepositoryServices } from '../repo/access.js';
import type { LfsRecord } from '../repo/documents.js';
import type { Wishes } from '../repo/ledger.js';
import type { LfsTable } from '../repo/lfs-table.js';
import { ownerOf, WORK_LIFETIME_MS } from '../repo/quotas.js';
import type { Repository } from '../repo/repositories.js';
import { NoManifest, type RepositoryState } from '../repo/state.js';
import type { Store } from '../store/store.js';
import { Claims } from './claims.js';
import { keys } from './keys.js';
import { verified } from './verify.js';

export const PARALLEL_REQUESTS = 16;

export interface ObjectServices extends RepositoryServices {
  readonly store: Store;
}

const MAX_COMMITS = 5;

export const idOf = (repository: Repository) => repository.manifest.state.manifest.id;

/** By the id in a ticket, so that a rename since then does no harm. */
export async function openTicketed({ repositories }: ObjectServices, id: string): Promise<Repository> {
  const repository = await repositories.open(id, PERMISSION_CACHE_MS).catch((error) => {
    throw error instanceof NoManifest ? repositoryNotFound() : error;
  });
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
    throw new GitpailError(
      'conflict',
      'gc was removing an old copy of the object: upload it again in a few minutes',
    );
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
    const { claims } = await new Claims(services.store, oid).read();
    for (const id of Object.keys(claims)) {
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

/** Claims first, then looks, then commits, as claims.ts explains. Returns the objects that were there. */
async function gain(
  services: ObjectServices,
  repository: Repository,
  objects: readonly LfsObject[],
): Promise<LfsObject[]> {
  const { store } = services;
  let present: LfsObject[] = [];
  await commitObjects(repository, async ({ manifest }) => {
    present = await filterInParallel(
      objects,
      async ({ oid, size }) =>
        (await new Claims(store, oid).add(manifest.id, manifest.epoch)) &&
        (await store.sizeOf(keys.object(oid))) === size,
    );
    return present;
  });
  if (present.length > 0) await releaseRoom(services, repository, present);
  return present;
}

/**
 * For a writer that is about to count on objects which the repository may hold: gc releases none of those that it
 * does hold for another grace period. Returns the table to go by.
 */
export async function renewObjects(repository: Repository, oids: readonly string[]): Promise<LfsTable> {
  await commitObjects(repository, async (state) => {
    const table = await repository.manifest.lfsTable(state);
    const held = oids.flatMap((oid) => table.held(oid) ?? []);
    return table.with(recordsOf(held)) === table ? [] : held;
  });
  return repository.manifest.lfsTable();
}

/** `find` gives objects that are safe to hold in that state's epoch. It is asked again if gc begins another. */
async function commitObjects(
  { manifest, transactions }: Repository,
  find: (state: RepositoryState) => Promise<readonly LfsObject[]>,
): Promise<void> {
  for (let attempt = 0; attempt < MAX_COMMITS; attempt++) {
    const { state } = manifest;
    const lfs = recordsOf(await find(state));
    if (
      lfs.length === 0 ||
      (await transactions.commit({ lfs, epoch: state.manifest.epoch })) !== 'check-again'
    )
      return;
  }
  throw new GitpailError('conflict', 'gc keeps changing the repository: try again');
}

function recordsOf(objects: readonly LfsObject[]): LfsRecord[] {
  const time = new Date().toISOString();
  return objects.map(({ oid, size }) => ({ oid, size, time }));
}

async function filterInParallel<T>(items: readonly T[], keep: (item: T) => Promise<boolean>): Promise<T[]> {
  const limit = pLimit(PARALLEL_REQUESTS);
  const kept = await Promise.all(items.map((item) => limit(keep, item))).finally(limit.clearQueue);
  return items.filter((_, index) => kept[index]);
}
