// Brings LFS objects to this machine. What has arrived of one is kept, for the next attempt to go on from.
import { createHash } from 'node:crypto';
import { constants, renameSync, writeSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { GitpailError, hasCode } from '../../errors.js';
import { makeFolder, osPath, removeFile } from '../files.js';
import { Link, parseRemoteUrl } from '../remote/link.js';
import type { Remote } from '../remote/remotes.js';
import type { Repository } from '../repository/repository.js';
import { type LfsFile, LfsStore } from './store.js';
import { distinct, openLfsRemote, sizeOfAll, transferEach } from './transfer.js';

const PIECE = 1024 * 1024;

type Read = (offset: number) => AsyncIterable<Buffer>;

/** For files that the store lacks. A `link` that is open already saves asking for credentials again. */
export async function downloadLfsObjects(
  repository: Repository,
  files: readonly LfsFile[],
  remote: Remote,
  link?: Link,
): Promise<void> {
  const { context, settings } = repository;
  const store = new LfsStore(repository);
  const lacking = distinct(files);
  const server = openLfsRemote(
    repository,
    remote,
    link ?? new Link(context, parseRemoteUrl(remote.url), settings),
    'download',
  );
  const advance = context.progress('Downloading LFS objects', sizeOfAll(lacking));
  await transferEach(repository, server, 'download', lacking, async (file, answer) => {
    const attempt = () =>
      receive(store, file, (offset) => server.read(file, answer, offset), advance, context.signal);
    // What was kept from before may have been the wrong part.
    const outcome = await attempt().then((first) => (first === 'wrong-after-resuming' ? attempt() : first));
    if (outcome !== 'done')
      throw new GitpailError('bad-object', `what the server sent does not have the hash ${file.oid}`);
  });
}

/** Bytes are written at their own offsets, so two processes that fetch the same object do each other no harm. */
async function receive(
  store: LfsStore,
  file: LfsFile,
  read: Read,
  advance: (bytes: number) => void,
  signal: AbortSignal | undefined,
) {
  const [partial, path] = [`${store.folder}/incomplete/${file.oid}.part`, store.pathOf(file.oid)];
  makeFolder(dirname(partial));
  const handle = await open(osPath(partial), constants.O_RDWR | constants.O_CREAT);
  try {
    const hash = createHash('sha256');
    const piece = Buffer.allocUnsafe(Math.min(PIECE, file.size));
    let offset = 0;
    function count(bytes: Buffer): void {
      hash.update(bytes);
      offset += bytes.length;
      advance(bytes.length);
      signal?.throwIfAborted();
    }
    for (let got = 1; got > 0; count(piece.subarray(0, got)))
      got = (await handle.read(piece, 0, piece.length, offset)).bytesRead;

    const kept = offset;
    for await (const chunk of offset < file.size ? read(offset) : []) {
      for (let done = 0; done < chunk.length; )
        done += writeSync(handle.fd, chunk, done, chunk.length - done, offset + done);
      count(chunk);
      if (offset > file.size) break;
    }
    if (hash.digest('hex') !== file.oid || offset !== file.size) {
      removeFile(partial);
      advance(-offset);
      return kept > 0 ? 'wrong-after-resuming' : 'wrong';
    }
    await handle.sync();
    makeFolder(dirname(path));
    renameSync(osPath(partial), osPath(path));
    return 'done';
  } catch (error) {
    if (hasCode(error, 'ENOENT') && store.has(file)) return 'done';
    throw error;
  } finally {
    await handle.close();
  }
}
