import { createHash, type Hash } from 'node:crypto';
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
