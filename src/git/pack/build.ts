import { deflateSync } from 'node:zlib';
import { checksumOf } from '../io/checksum.js';
import type { ObjectFormat } from '../object-id.js';
import type { ObjectType } from '../objects/type.js';
import { encodeEntryHeader, encodePackHeader } from './header.js';

export interface GitObject {
  readonly type: ObjectType;
  readonly content: Buffer;
}

/** A pack of a few small objects, with no deltas. */
export function buildPack(objects: readonly GitObject[], format: ObjectFormat): Buffer {
  const entries = objects.flatMap(({ type, content }) => [
    encodeEntryHeader({ kind: 'whole', type, size: content.length }),
    deflateSync(content),
  ]);
  const body = Buffer.concat([encodePackHeader(objects.length), ...entries]);
  return Buffer.concat([body, checksumOf(body, body.length, format)]);
}
