import { GitpailError, hasCode } from '../errors.js';
import type { LfsObject } from '../git/lfs-pointer.js';
import { keys } from '../lfs/keys.js';
import { verified } from '../lfs/verify.js';
import type { Store } from '../store/store.js';

/** An LFS object's bytes. At their end it fails with `damaged` if they are not the right ones. */
export async function* readStoredObject(store: Store, object: LfsObject): AsyncGenerator<Buffer> {
  const key = keys.object(object.oid);
  try {
    yield* verified(store.stream(key, 0, object.size), object);
  } catch (error) {
    throw hasCode(error, 'bad-request')
      ? new GitpailError('damaged', `${key} does not have the hash that it is named for`)
      : error;
  }
}
