import { open } from 'node:fs/promises';
import { ChecksumWatcher } from '../git/io/checksum.js';
import type { ObjectFormat } from '../git/object-id.js';
import { enforceLimit, type Limits } from '../limits.js';
import { settlesWithin } from '../waiting.js';

const FIRST_STALL_MS = 1000;

/**
 * Copies a pack to scratch disk. It needs no end of stream, which a client on a connection need never send:
 * the pack is over when its last bytes are the hash of all before them.
 *
 * A corrupt pack never gets there. It is copied to the end of the stream, or if the stream only falls silent,
 * until `onStall` parses it and throws. The wait doubles each time, so a slow sender costs few parses.
 */
export async function spoolPack(
  source: AsyncIterator<Buffer>,
  path: string,
  format: ObjectFormat,
  limits: Limits,
  onStall?: () => Promise<void>,
): Promise<void> {
  const watcher = new ChecksumWatcher(format);
  const file = await open(path, 'wx');
  try {
    for (let patience = FIRST_STALL_MS, size = 0; !watcher.endsInChecksum; ) {
      const arriving = source.next();
      if (onStall && !(await settlesWithin(arriving, patience))) {
        patience *= 2;
        await onStall();
      }
      const next = await arriving;
      if (next.done) return;
      size += next.value.length;
      enforceLimit(limits, 'maxPackSize', size, "the pack's size");
      const writing = file.appendFile(next.value);
      watcher.update(next.value);
      await writing;
    }
  } finally {
    await file.close();
  }
}
