import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { ChecksumWatcher } from '../git/io/checksum.js';
import type { Local } from '../git/io/local.js';
import type { ObjectFormat } from '../git/object-id.js';
import { enforceLimit, type Limits } from '../limits.js';
import { settlesWithin } from '../waiting.js';

const FIRST_STALL_MS = 1000;
/** Most pushes are smaller, and never touch the disk. A larger one is written in pieces of this size. */
const HELD_IN_MEMORY = 256 * 1024;

/**
 * Takes a pack in, to a file at `path` if it is large. It needs no end of stream, which a client on a connection need
 * never send: the pack is over when its last bytes are the hash of all before them.
 *
 * A corrupt pack never gets there. It is copied to the end of the stream, or if the stream only falls silent,
 * until `onStall` parses it and throws. The wait doubles each time, so a slow sender costs few parses.
 */
export async function spoolPack(
  source: AsyncIterator<Buffer>,
  path: string,
  format: ObjectFormat,
  limits: Limits,
  onStall?: (soFar: Local) => Promise<void>,
): Promise<Local> {
  const watcher = new ChecksumWatcher(format);
  const held: Buffer[] = [];
  let file: FileHandle | undefined;
  async function writeHeld(): Promise<Local> {
    if (!file) await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    file ??= await open(path, 'wx');
    await file.appendFile(Buffer.concat(held.splice(0)));
    return { path };
  }
  const soFar = () => (file ? writeHeld() : Buffer.concat(held));

  try {
    for (let patience = FIRST_STALL_MS, size = 0, written = 0; !watcher.endsInChecksum; ) {
      const arriving = source.next();
      if (onStall && !(await settlesWithin(arriving, patience))) {
        patience *= 2;
        await onStall(await soFar());
      }
      const next = await arriving;
      if (next.done) break;
      size += next.value.length;
      enforceLimit(limits, 'maxPackSize', size, "the pack's size");
      held.push(next.value);
      watcher.update(next.value);
      if (size - written < HELD_IN_MEMORY) continue;
      written = size;
      await writeHeld();
    }
    return await soFar();
  } finally {
    await file?.close();
  }
}
