import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { ChecksumWatcher } from '../git/io/checksum.js';
import type { ObjectFormat } from '../git/object-id.js';

/**
 * Copies a pack to scratch disk. It needs no end of stream, which SSH never sends: the pack is over when
 * its last bytes are the hash of all before them. A pack that is cut short or corrupt never gets there,
 * and is copied to the end of the stream, for indexing to say what is wrong with it.
 */
export async function spoolPack(
  source: AsyncIterable<Buffer>,
  path: string,
  format: ObjectFormat,
): Promise<void> {
  async function* untilChecksum(): AsyncGenerator<Buffer> {
    const watcher = new ChecksumWatcher(format);
    for await (const chunk of source) {
      watcher.update(chunk);
      yield chunk;
      if (watcher.endsInChecksum) return;
    }
  }
  await pipeline(untilChecksum, createWriteStream(path, { flags: 'wx', highWaterMark: 1024 * 1024 }));
}
