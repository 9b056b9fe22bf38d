// Xorbs in the store: each as it came, then the offsets of its chunks, so that any run of them is one ranged read.

import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { PERMISSION_CACHE_MS } from '../../accounts/directory.js';
import { sha256 } from '../../accounts/secret.js';
import { GitpailError, quote } from '../../errors.js';
import { idOf } from '../../lfs/objects.js';
import { ofSize } from '../../lfs/verify.js';
import { ownerOf } from '../../repo/quotas.js';
import type { Store } from '../../store/store.js';
import { MAX_CHUNKS, MAX_XORB, XorbScanner } from '../../xet/xorb.js';
import type { HubServices } from '../services.js';
import type { XetSession } from './session.js';

const MAGIC = 'GPXB';
const FORMAT = 1;
/** The number of offsets, the format, and the magic. */
const FOOTER = 12;

/** Until its shard arrives, a xorb counts as an unfinished upload. */
export const reservationOf = ({ repository, prefix }: XetSession, hash: string) =>
  `${idOf(repository)}/${sha256(prefix + hash).slice(0, 32)}`;

/** Its name is not checked, which would take BLAKE3: only its sender can use it, and each file's SHA-256 is. */
export async function storeXorb(
  services: HubServices,
  session: XetSession,
  hash: string,
  size: number,
  body: AsyncIterable<Buffer>,
): Promise<void> {
  const { store, packs, quotas, lfs } = services;
  if (!/^[0-9a-f]{64}$/.test(hash)) {
    throw new GitpailError('bad-request', `${quote(hash)} is not the hash of a xorb`);
  }
  if (!(size <= MAX_XORB)) {
    throw new GitpailError('too-large', 'a xorb needs a Content-Length, of at most 65 MiB');
  }
  const wishes = new Map([[reservationOf(session, hash), size]]);
  await quotas.reserve(ownerOf(session.repository), wishes, lfs.urlLifetimeMs, PERMISSION_CACHE_MS);

  async function* withOffsets(): AsyncGenerator<Buffer> {
    const scanner = new XorbScanner();
    for await (const chunk of ofSize(body, size)) {
      scanner.update(chunk);
      yield chunk;
    }
    yield encodeOffsets(scanner.finish());
  }
  // A client sends up to 64 at once, which is too many to hold in memory on their way to a bucket.
  await packs.scratch.use(async (folder) => {
    const path = join(folder, 'xorb');
    await pipeline(withOffsets, createWriteStream(path, { highWaterMark: 256 * 1024 }));
    await store.upload(session.prefix + hash, { path });
  });
}

/** Where each chunk of a stored xorb starts, and where the last one ends. */
export async function readOffsets(store: Store, key: string): Promise<number[]> {
  const size = await store.sizeOf(key);
  if (size === undefined) {
    const advice = "if that happens again, delete the client's cache, the folder xet under HF_HOME";
    throw new GitpailError('bad-request', `the xorb ${key.slice(-64)} has not been uploaded: ${advice}`);
  }
  const tail = await buffer(store.stream(key, Math.max(0, size - FOOTER - 4 * (MAX_CHUNKS + 1)), size));
  const footer = tail.length - FOOTER;
  if (footer < 0 || tail.toString('latin1', footer + 8) !== MAGIC) {
    throw new GitpailError('damaged', `${key} is not a xorb`);
  }
  if (tail.readUInt32BE(footer + 4) > FORMAT) {
    throw new GitpailError('newer-format', `${key} has a later format: upgrade gitpail`);
  }
  const count = tail.readUInt32BE(footer);
  if (4 * count > footer) throw new GitpailError('damaged', `${key} is cut short`);
  return Array.from({ length: count }, (_, index) => tail.readUInt32BE(footer - 4 * (count - index)));
}

function encodeOffsets(offsets: readonly number[]): Buffer {
  const numbers = [...offsets, offsets.length, FORMAT];
  const bytes = Buffer.alloc(4 * numbers.length + MAGIC.length);
  for (const [index, number] of numbers.entries()) bytes.writeUInt32BE(number, 4 * index);
  bytes.write(MAGIC, 4 * numbers.length, 'latin1');
  return bytes;
}
