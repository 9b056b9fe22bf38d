// File locks. They hold across all branches, and it is git-lfs that refuses to push a file which another has locked.
import { z } from 'zod';
import { requireSignIn } from '../accounts/authorize.js';
import type { Caller } from '../accounts/caller.js';
import { accountRef, refTo } from '../accounts/documents.js';
import { type Page, pageOf } from '../accounts/page.js';
import { GitpailError, quote } from '../errors.js';
import { compareBytes } from '../git/byte-string.js';
import { openForPush, openRepository } from '../repo/access.js';
import type { RepositoryAddress } from '../repo/name.js';
import type { Repository } from '../repo/repositories.js';
import { describe } from '../repo/settings.js';
import { idSchema } from '../store/document.js';
import { SharedDocument, sharedKind } from '../store/shared-document.js';
import { uniqueId } from '../store/store.js';
import { keys } from './keys.js';
import { idOf } from './objects.js';
import type { LfsServices } from './services.js';

const MAX_LOCKS = 10_000;
const MAX_PATH = 1024;
const MAX_PAGE = 1000;

const lockSchema = z.object({
  id: idSchema,
  path: z.string(),
  owner: accountRef,
  lockedAt: z.iso.datetime(),
});
/** Sorted by path. */
const lockLists = sharedKind(1, z.array(lockSchema));

export type Lock = z.infer<typeof lockSchema>;

export interface LockQuery {
  readonly path?: string | undefined;
  readonly id?: string | undefined;
  readonly cursor?: string | undefined;
  readonly limit?: number | undefined;
}

export class AlreadyLocked extends GitpailError {
  readonly lock: Lock;

  constructor(lock: Lock) {
    super('already-exists', `${quote(lock.path)} is already locked by ${lock.owner.name}`);
    this.lock = lock;
  }
}

export async function createLock(
  services: LfsServices,
  caller: Caller,
  address: RepositoryAddress,
  path: string,
): Promise<Lock> {
  const repository = await openRepository(services, caller, address, 'write');
  if (path === '' || path.length > MAX_PATH || /\p{Cc}/u.test(path)) {
    throw new GitpailError('bad-request', `a lock's path must be one line of 1 to ${MAX_PATH} characters`);
  }
  if (/(^|\/)\.{0,2}(\/|$)/.test(path)) {
    throw new GitpailError('bad-request', `${quote(path)} is not a path from the root of the repository`);
  }
  const lockedAt = new Date().toISOString().replace(/\.\d+/, '');
  const lock = { id: uniqueId(), path, owner: refTo(requireSignIn(caller)), lockedAt };
  await locksOf(services, repository).update((locks) => {
    const rival = locks.find((each) => each.path === path);
    if (rival) throw new AlreadyLocked(rival);
    if (locks.length >= MAX_LOCKS) {
      throw new GitpailError('too-large', `a repository can have at most ${MAX_LOCKS} locks`);
    }
    return [...locks, lock].sort((a, b) => compareBytes(a.path, b.path));
  });
  return lock;
}

export async function listLocks(
  services: LfsServices,
  caller: Caller,
  address: RepositoryAddress,
  query: LockQuery,
): Promise<Page<Lock>> {
  return search(
    await locksOf(services, await openRepository(services, caller, address, 'read')).read(),
    query,
  );
}

/** git-lfs asks before every push, the one that will create the repository too. */
export async function listLocksForPush(
  services: LfsServices,
  caller: Caller,
  address: RepositoryAddress,
  query: LockQuery,
): Promise<Page<Lock>> {
  const { repository } = await openForPush(services, async () => caller, address, 0);
  return search(repository.manifest.state.stored ? await locksOf(services, repository).read() : [], query);
}

/** Anyone who may write can `force`. Over SSH git-lfs has no way to say so, and `if-admin` stands in. */
export async function removeLock(
  services: LfsServices,
  caller: Caller,
  address: RepositoryAddress,
  id: string,
  force: boolean | 'if-admin',
): Promise<Lock> {
  const repository = await openRepository(services, caller, address, 'write');
  const document = locksOf(services, repository);
  const lock = (await document.read()).find((each) => each.id === id);
  if (!lock) throw new GitpailError('not-found', `there is no lock with the id ${quote(id)}`);
  const governed = describe(repository.manifest.state.manifest);
  const forced = force === 'if-admin' ? await services.authorizer.has(caller, 'admin', governed) : force;
  if (lock.owner.id !== caller?.id && !forced) {
    const advice = force
      ? 'over SSH only an admin of the repository can unlock it'
      : 'unlock it with --force';
    throw new GitpailError('forbidden', `${quote(lock.path)} is locked by ${lock.owner.name}: ${advice}`);
  }
  await document.update((locks) => locks.filter((each) => each.id !== id));
  return lock;
}

function locksOf({ store }: LfsServices, repository: Repository): SharedDocument<Lock[]> {
  return new SharedDocument(store, keys.locks(idOf(repository)), lockLists, []);
}

function search(locks: readonly Lock[], { path, id, cursor = '', limit }: LockQuery): Page<Lock> {
  const after = Buffer.from(cursor, 'base64url').toString();
  const found = locks.filter(
    (lock) => lock.path > after && (!path || lock.path === path) && (!id || lock.id === id),
  );
  const cursorOf = (lock: Lock) => Buffer.from(lock.path).toString('base64url');
  return pageOf(found, limit && limit > 0 ? Math.min(limit, MAX_PAGE) : MAX_PAGE, cursorOf, (lock) => lock);
}
