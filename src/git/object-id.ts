import { createHash, type Hash } from 'node:crypto';
import { type Content, chunksOf } from './io/content.js';
import type { ObjectType } from './objects/type.js';

/** An object id in lower-case hexadecimal. */
export type Oid = string;

export const OBJECT_FORMATS = ['sha1', 'sha256'] as const;

/** The hash that a repository names its objects with. The names are git's, and also Node's. */
export type ObjectFormat = (typeof OBJECT_FORMATS)[number];

/** In bytes. */
export function idLength(format: ObjectFormat): number {
  return format === 'sha1' ? 20 : 32;
}

/** The id that stands for "no object" on the wire. */
export function zeroOid(format: ObjectFormat): Oid {
  return '00'.repeat(idLength(format));
}

export function parseOid(text: string, format: ObjectFormat): Oid | undefined {
  return text.length === 2 * idLength(format) && /^[0-9a-f]+$/i.test(text) ? text.toLowerCase() : undefined;
}

/** Feed the result an object's content, and its digest is the object's id. */
export function beginObjectHash(format: ObjectFormat, type: ObjectType, size: number): Hash {
  return createHash(format).update(`${type} ${size}\0`, 'latin1');
}

export function hashObject(format: ObjectFormat, type: ObjectType, content: Content): Buffer {
  const hash = beginObjectHash(format, type, content.length);
  if (Buffer.isBuffer(content)) return hash.update(content).digest();
  for (const chunk of chunksOf(content)) hash.update(chunk);
  return hash.digest();
}
