import pLimit from 'p-limit';
import type { Caller } from '../accounts/caller.js';
import { GitpailError, hasCode, quote } from '../errors.js';
import { type ByteString, toText } from '../git/byte-string.js';
import type { PushTarget } from '../repo/push.js';
import { ownerOf, WORK_LIFETIME_MS } from '../repo/quotas.js';
import { faultOf } from './batch.js';
import { completeUpload } from './complete.js';
import { borrowObjects, releaseRoom, renewObjects, wishesFor } from './objects.js';
import type { LfsServices } from './services.js';

const PARALLEL_CHECKS = 4;

interface Wanted {
  readonly path: ByteString;
  readonly oid: string;
  readonly size: number | undefined;
}

/**
 * Sees to it that a repository holds the objects that a commit is to point to, and gives their sizes. One may
 * have been uploaded and never verified, as the JavaScript client leaves it, or be readable in another repository.
 */
export async function requireObjects(
  services: LfsServices,
  caller: Caller,
  { repository, actor }: PushTarget,
  files: readonly Wanted[],
): Promise<Map<string, number>> {
  const refuse = ({ path }: Wanted, problem: string) =>
    new GitpailError('bad-request', `cannot commit ${quote(toText(path))}: ${problem}`);
  for (const file of files) {
    const fault = faultOf({ oid: file.oid, size: file.size ?? 0 });
    if (fault) throw refuse(file, fault.message);
  }
  const wanted = files.filter(({ size }) => size !== 0);
  if (wanted.length === 0) return new Map();
  async function missing(): Promise<Wanted[]> {
    const table = await repository.manifest.lfsTable();
    return wanted.filter(({ oid }) => !table.held(oid));
  }

  await repository.manifest.refresh();
  await renewObjects(
    repository,
    wanted.map(({ oid }) => oid),
  );
  const limit = pLimit(PARALLEL_CHECKS);
  const complete = (file: Wanted) =>
    completeUpload(services, {
      repository,
      uploader: actor.id,
      oid: file.oid,
      size: file.size,
      parts: undefined,
    }).catch((error) => {
      if (!hasCode(error, 'not-found')) {
        throw hasCode(error, 'bad-request') ? refuse(file, error.message) : error;
      }
    });
  await Promise.all((await missing()).map((file) => limit(complete, file))).finally(limit.clearQueue);

  const elsewhere = (await missing()).flatMap(({ oid, size }) => (size ? { oid, size } : []));
  if (elsewhere.length > 0) {
    await services.quotas.reserve(ownerOf(repository), wishesFor(repository, elsewhere), WORK_LIFETIME_MS);
    await borrowObjects(services, caller, repository, elsewhere).finally(() =>
      releaseRoom(services, repository, elsewhere),
    );
  }

  const table = await repository.manifest.lfsTable();
  return new Map(
    wanted.map((file) => {
      const size = table.held(file.oid)?.size;
      if (size === undefined) throw refuse(file, `the LFS object ${file.oid} has not been uploaded`);
      if (size !== (file.size ?? size)) {
        throw refuse(file, `its LFS object has ${size} bytes, not ${file.size}`);
      }
      return [file.oid, size];
    }),
  );
}
