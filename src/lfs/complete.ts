/**
 * Turns what a client has put under uploads/ into an object.
 *
 * The client can still write there, and not every bucket honours a condition on a copy. So the bytes are not
 * checked and then copied: they are read once, and the very bytes that are hashed are the ones stored.
 */
import pLimit from 'p-limit';
import { GitpailError, hasCode } from '../errors.js';
import type { Repository } from '../repo/repositories.js';
import type { Store } from '../store/store.js';
import { keys } from './keys.js';
import { idOf, PARALLEL_REQUESTS, releaseRoom, storeObject } from './objects.js';
import type { LfsServices } from './services.js';
import { wrongSize } from './verify.js';

export interface Completion {
  readonly repository: Repository;
  /** The user's id. */
  readonly uploader: string;
  readonly oid: string;
  /** Undefined if the client does not say. */
  readonly size: number | undefined;
  /** The numbers of the parts. Undefined if the file went as a whole. */
  readonly parts: readonly number[] | undefined;
  /** Whether the client has been waiting for this already. */
  readonly returning?: boolean;
}

interface Piece {
  readonly key: string;
  readonly size: number;
}

/** Resolves to the object's size once the repository holds it. It can be repeated, on any node. */
export async function completeUpload(services: LfsServices, completion: Completion): Promise<number> {
  const { repository, uploader, oid, size, parts, returning = false } = completion;
  const name = [idOf(repository), uploader, oid, size, parts].join();
  await services.checks.run(name, returning, (signal) => check(services, completion, signal));
  const record = (await repository.manifest.lfsTable()).held(oid) ?? (await heldNow(repository, oid));
  if (!record) throw notUploaded(oid);
  if (size !== undefined && size !== record.size) throw wrongSize(record.size, size);
  return record.size;
}

/** Pieces that fail stay where they are, so that a client which asks again hears the same cause. */
async function check(services: LfsServices, completion: Completion, signal: AbortSignal): Promise<void> {
  const { store } = services;
  const { repository, uploader, oid, parts = [0] } = completion;
  const keyOf = (part: number) => keys.piece(idOf(repository), uploader, oid, part);
  const held = await heldNow(repository, oid);
  if (held) await releaseRoom(services, repository, [held]);
  else {
    try {
      const pieces = await findPieces(store, completion, keyOf);
      const size = pieces.reduce((sum, piece) => sum + piece.size, 0);
      if (size !== (completion.size ?? size)) throw mismatch(completion, size, completion.size ?? size);
      await storeObject(services, repository, { oid, size }, joined(store, pieces, signal));
    } catch (error) {
      // Another node may have finished first, and cleared the pieces away.
      if (!(await heldNow(repository, oid))) throw error;
    }
  }
  const limit = pLimit(PARALLEL_REQUESTS);
  await Promise.allSettled(parts.map((part) => limit(() => store.delete(keyOf(part)))));
}

async function heldNow({ manifest }: Repository, oid: string) {
  return (await manifest.lfsTable(await manifest.refresh())).held(oid);
}

async function findPieces(
  store: Store,
  { oid, parts }: Completion,
  keyOf: (part: number) => string,
): Promise<Piece[]> {
  const numbers = parts?.toSorted((a, b) => a - b) ?? [0];
  const gap = parts ? numbers.findIndex((part, index) => part !== index + 1) : -1;
  if (gap >= 0) {
    const problem =
      numbers[gap] === gap ? `part ${gap} is listed twice` : `part ${gap + 1} is missing from the list`;
    throw new GitpailError('bad-request', problem);
  }
  const limit = pLimit(PARALLEL_REQUESTS);
  const find = async (part: number): Promise<Piece> => {
    const size = await store.sizeOf(keyOf(part));
    if (size !== undefined) return { key: keyOf(part), size };
    throw parts
      ? new GitpailError('bad-request', `part ${part} is missing: it has not been uploaded`)
      : notUploaded(oid);
  };
  return Promise.all(numbers.map((part) => limit(find, part))).finally(limit.clearQueue);
}

async function* joined(store: Store, pieces: readonly Piece[], signal: AbortSignal): AsyncGenerator<Buffer> {
  try {
    for (const { key, size } of pieces) {
      for await (const chunk of store.stream(key, 0, size)) {
        signal.throwIfAborted();
        yield chunk;
      }
    }
  } catch (error) {
    throw hasCode(error, 'damaged')
      ? new GitpailError('conflict', 'the upload changed while it was being checked')
      : error;
  }
}

function mismatch({ parts }: Completion, actual: number, expected: number): GitpailError {
  if (!parts || actual > expected) return wrongSize(actual, expected);
  return new GitpailError(
    'bad-request',
    `parts are missing: the ${parts.length} listed have ${actual} bytes, not ${expected}`,
  );
}

function notUploaded(oid: string): GitpailError {
  return new GitpailError('not-found', `the object ${oid} has not been uploaded`);
}
