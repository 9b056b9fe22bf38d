import { createHash } from 'node:crypto';
import { deflateSync } from 'node:zlib';
import type { ObjectFormat } from '../object-id.js';
import type { ObjectType } from '../objects/type.js';
import { encodeEntryHeader, encodePackHeader } from './header.js';

export interface GitObject {
  readonly type: ObjectType;
  readonly content: Buffer;
}

/** From here on, speed counts for more than the last tenth of the size. */
const QUICK_FROM = 256 * 1024;

/** A pack with no deltas. Only one object is in memory at a time. */
export function* packChunks(
  count: number,
  objects: Iterable<GitObject>,
  format: ObjectFormat,
): Generator<Buffer> {
  const hash = createHash(format);
  const hashed = (chunk: Buffer) => {
    hash.update(chunk);
    return chunk;
  };
  yield hashed(encodePackHeader(count));
  for (const object of objects) yield* encodeWhole(object).map(hashed);
  yield hash.digest();
}

function encodeWhole({ type, content }: GitObject): Buffer[] {
  const options = content.length < QUICK_FROM ? {} : { level: 1, chunkSize: QUICK_FROM };
  return [encodeEntryHeader({ kind: 'whole', type, size: content.length }), deflateSync(content, options)];
}

export function buildPack(objects: readonly GitObject[], format: ObjectFormat): Buffer {
  return Buffer.concat([...packChunks(objects.length, objects, format)]);
}
