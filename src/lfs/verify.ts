// Streams that end in an error unless they were what they were said to be. A store then keeps nothing of them.
import { createHash } from 'node:crypto';
import { GitpailError } from '../errors.js';
import type { LfsObject } from '../git/lfs-pointer.js';

export function wrongSize(actual: number | string, expected: number): GitpailError {
  return new GitpailError('bad-request', `wrong size: the upload has ${actual} bytes, not ${expected}`);
}

export async function* ofSize(source: AsyncIterable<Buffer>, size: number): AsyncGenerator<Buffer> {
  let length = 0;
  for await (const chunk of source) {
    length += chunk.length;
    if (length > size) throw wrongSize(`at least ${length}`, size);
    yield chunk;
  }
  if (length < size) throw wrongSize(length, size);
}

export async function* verified(
  source: AsyncIterable<Buffer>,
  { oid, size }: LfsObject,
): AsyncGenerator<Buffer> {
  const hash = createHash('sha256');
  for await (const chunk of ofSize(source, size)) {
    hash.update(chunk);
    yield chunk;
  }
  const actual = hash.digest('hex');
  if (actual !== oid) {
    throw new GitpailError('bad-request', `wrong hash: the upload's SHA-256 is ${actual}, not ${oid}`);
  }
}
