import { GitpailError, hasCode } from '../../errors.js';
import { type Store, uniqueId, type Version } from '../store.js';
import type { Bucket } from './bucket.js';
import { S3Store } from './s3-store.js';

/**
 * Some S3 servers accept conditional writes and ignore the condition, which would lose pushes silently.
 * So try each kind, on a key of our own. Returns a store that spells ETags as this server wants them.
 */
export async function probeBucket(bucket: Bucket): Promise<S3Store> {
  const quoted = new S3Store(bucket, 'quoted');
  const key = `probes/${uniqueId()}`;
  // Without permission to list, AWS answers 403 for a missing key, and no new name could be looked up.
  await quoted.read(key);
  try {
    const first = await tryWrite(quoted, key, null);
    if (first === undefined) throw unfit(bucket, 'refuses to create an object under If-None-Match');
    if (await tryWrite(quoted, key, null)) throw unfit(bucket, 'ignores If-None-Match on PUT');

    for (const store of [quoted, new S3Store(bucket, 'bare')]) {
      if (!(await tryWrite(store, key, first))) continue;
      if (await tryWrite(store, key, first)) throw unfit(bucket, 'ignores If-Match on PUT');
      return store;
    }
    throw unfit(bucket, 'refuses a correct If-Match on PUT');
  } finally {
    // Serving needs no permission to delete, and a probe left behind does no harm.
    await quoted.delete(key).catch(() => {});
  }
}

/** The new version, or undefined if the write was refused. */
async function tryWrite(store: Store, key: string, expected: Version | null): Promise<Version | undefined> {
  const bytes = Buffer.from(uniqueId());
  try {
    return await store.swap(key, bytes, expected);
  } catch (error) {
    if (!hasCode(error, 'conflict')) throw error;
    // The SDK's retry of a write that landed is refused too.
    const stored = await store.read(key);
    return stored?.bytes.equals(bytes) ? stored.version : undefined;
  }
}

export function unfit(bucket: Bucket, fault: string): GitpailError {
  const advice = 'use a store with conditional writes, or a folder';
  return new GitpailError('configuration', `the server of ${bucket.location} ${fault}: ${advice}`);
}
