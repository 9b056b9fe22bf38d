// Reading what is stored so that damage shows.

import { GitpailError, hasCode } from '../errors.js';
import { ChecksumWatcher } from '../git/io/checksum.js';
import type { LfsObject } from '../git/lfs-pointer.js';
import type { ObjectFormat } from '../git/object-id.js';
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

/** The same for a pack, an index or a graph file. */
export async function* withChecksum(
  key: string,
  chunks: AsyncIterable<Buffer>,
  format: ObjectFormat,
): AsyncGenerator<Buffer> {
  const watcher = new ChecksumWatcher(format);
  for await (const chunk of chunks) {
    watcher.update(chunk);
    yield chunk;
  }
  if (!watcher.endsInChecksum) throw new GitpailError('damaged', `${key} fails its checksum`);
}

/** For `catch`: damage is noted, and any other error goes on. */
export function onDamage(note: (message: string) => void): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, 'damaged')) throw error;
    note(error.message);
  };
}
