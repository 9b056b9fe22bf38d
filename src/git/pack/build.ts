import { createHash } from 'node:crypto';
import { deflateSync } from 'node:zlib';
import { asBuffer } from '../io/local.js';
import { idLength, type ObjectFormat } from '../object-id.js';
import type { ObjectType } from '../objects/type.js';
import { decodePackHeader, encodeEntryHeader, encodePackHeader, PACK_HEADER_LENGTH } from './header.js';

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

/** The entries of sound packs, one after another. Deltas count back from where they are, so they hold as they are. */
export function joinPacks(packs: readonly Uint8Array[], format: ObjectFormat): Buffer {
  const count = packs.reduce((sum, pack) => sum + decodePackHeader(asBuffer(pack)), 0);
  const pieces = [
    encodePackHeader(count),
    ...packs.map((pack) => pack.subarray(PACK_HEADER_LENGTH, -idLength(format))),
  ];
  return Buffer.concat([
    ...pieces,
    pieces.reduce((hash, piece) => hash.update(piece), createHash(format)).digest(),
  ]);
}
