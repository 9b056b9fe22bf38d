// Which objects have to move, whatever will carry them.
import type { Caller } from '../accounts/caller.js';
import type { AccountRef } from '../accounts/documents.js';
import { GitpailError, hasCode, quote } from '../errors.js';
import type { LfsObject } from '../git/lfs-pointer.js';
import { openForPush, openRepository } from '../repo/access.js';
import { UNREFERENCED } from '../repo/documents.js';
import type { LfsTable } from '../repo/lfs-table.js';
import type { RepositoryAddress } from '../repo/name.js';
import type { PushTarget } from '../repo/push.js';
import { ownerOf } from '../repo/quotas.js';
import type { Repository } from '../repo/repositories.js';
import { showBytes } from '../units.js';
import { borrowObjects, releaseRoom, renewObjects, wishesFor } from './objects.js';
import type { LfsServices } from './services.js';

/** What most buckets can hold. */
const MAX_OBJECT_SIZE = 5e12;

export type Operation = 'upload' | 'download';

/** An object is to be transferred, or needs no transfer, or is refused. */
export type Verdict = LfsObject & { readonly verdict: 'transfer' | 'present' | GitpailError };

export interface UploadPlan {
  readonly repository: Repository;
  readonly uploader: AccountRef;
  readonly verdicts: Verdict[];
}

export function faultOf({ oid, size }: LfsObject): GitpailError | undefined {
  const fault = (message: string) => new GitpailError('bad-pointer', message);
  if (!/^[0-9a-f]{64}$/.test(oid)) {
    return fault(`${quote(oid)} is not a valid oid: give a SHA-256 as 64 lower-case hexadecimal digits`);
  }
  if (!Number.isInteger(size) || size < 0) return fault(`${size} is not a valid size`);
  return size > MAX_OBJECT_SIZE
    ? fault(`an object can have at most ${showBytes(MAX_OBJECT_SIZE)}`)
    : undefined;
}

/** Why a repository cannot give this object, if that is so. */
export function absenceOf(table: LfsTable, object: LfsObject): GitpailError | undefined {
  const fault = faultOf(object);
  if (fault) return fault;
  const record = table.find(object.oid);
  if (!record) return new GitpailError('not-found', `the repository has no object ${object.oid}`);
  if (record.collected) {
    const reason =
      record.collected === UNREFERENCED
        ? 'no commit pointed to it'
        : `lfs_keep_versions kept only the newest ${record.collected} of each path`;
    return new GitpailError(
      'collected',
      `this version was removed on ${record.time.slice(0, 10)}, when ${reason}`,
    );
  }
  if (record.size === object.size) return undefined;
  return new GitpailError(
    'bad-pointer',
    `wrong size: the object has ${record.size} bytes, not ${object.size}`,
  );
}

export async function planDownloads(
  services: LfsServices,
  caller: Caller,
  address: RepositoryAddress,
  objects: readonly LfsObject[],
): Promise<Verdict[]> {
  const table = await (await openRepository(services, caller, address, 'read')).manifest.lfsTable();
  return objects.map((object) => ({ ...object, verdict: absenceOf(table, object) ?? 'transfer' }));
}

/** Takes room in the quota for all the objects or none. git-lfs uploads before git pushes, so this may create the repository. */
export async function planUploads(
  services: LfsServices,
  identify: () => Promise<Caller>,
  address: RepositoryAddress,
  objects: readonly LfsObject[],
): Promise<UploadPlan> {
  const attempt = async () =>
    planFor(services, await identify(), await openForPush(services, identify, address, 0), objects);
  return attempt().catch((error) => {
    if (hasCode(error, 'already-exists')) return attempt();
    throw error;
  });
}

async function planFor(
  services: LfsServices,
  caller: Caller,
  target: PushTarget,
  objects: readonly LfsObject[],
): Promise<UploadPlan> {
  const { repository, actor } = target;
  const table = await renewObjects(
    repository,
    objects.flatMap((object) => (faultOf(object) ? [] : object.oid)),
  );
  const verdicts = objects.map((object): Verdict => {
    const absence = absenceOf(table, object);
    return {
      ...object,
      verdict: absence?.code === 'bad-pointer' ? absence : absence ? 'transfer' : 'present',
    };
  });
  const wanted = verdicts.filter(({ verdict }) => verdict === 'transfer');
  if (wanted.length === 0) return { repository, uploader: actor, verdicts };

  await services.quotas.reserve(
    ownerOf(repository),
    wishesFor(repository, wanted),
    services.lfs.urlLifetimeMs,
  );
  if (!repository.manifest.state.stored) {
    try {
      await repository.transactions.commit({ actor, amend: () => ({}) });
      await target.publish();
    } catch (error) {
      await releaseRoom(services, repository, wanted);
      throw error;
    }
  }
  const borrowed = new Set(await borrowObjects(services, caller, repository, wanted));
  return {
    repository,
    uploader: actor,
    verdicts: verdicts.map((each) => (borrowed.has(each) ? { ...each, verdict: 'present' } : each)),
  };
}

/** Returns a test of whether the target has an upload under way, or has gained an object since the test was last made. */
export function uploadWatcher({ quotas }: LfsServices, target: PushTarget): () => Promise<boolean> {
  let seen = target.repository.manifest.state.manifest.lfs.bytes;
  return async () => {
    const { repository } = await target.reopen();
    const before = seen;
    seen = repository.manifest.state.manifest.lfs.bytes;
    return seen !== before || quotas.expectsUploads(repository);
  };
}
