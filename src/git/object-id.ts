import { createHash, type Hash, hash as hashAtOnce } from 'node:crypto';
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

/** Back to back, which crosses to a worker much faster than strings do. */
export function joinIds(oids: Iterable<Oid>): Buffer {
  return Buffer.from([...oids].join(''), 'hex');
}

/** Feed the result an object's content, and its digest is the object's id. */
export function beginObjectHash(format: ObjectFormat, type: ObjectType, size: number): Hash {
  return createHash(format).update(headerOf(type, size), 'latin1');
}

/** Most objects are small enough that copying them behind their header costs less than making a Hash. */
const smallObject = Buffer.allocUnsafe(16 * 1024);
const LONGEST_HEADER = 32;

export function hashObject(format: ObjectFormat, type: ObjectType, content: Content): Buffer {
  if (content.length <= smallObject.length - LONGEST_HEADER) {
    const start = smallObject.write(headerOf(type, content.length), 'latin1');
    const end = start + content.copy(smallObject, start, 0, content.length);
    // A digest as a string, then pooled, is cheaper than one in a Buffer of its own.
    return Buffer.from(hashAtOnce(format, smallObject.subarray(0, end), 'binary'), 'latin1');
  }
  const hash = beginObjectHash(format, type, content.length);
  for (const chunk of chunksOf(content)) hash.update(chunk);
  return hash.digest();
}

/** It comes before an object's content in its hash, and in its loose file. */
export function headerOf(type: ObjectType, size: number): string {
  return `${type} ${size}\0`;
}
