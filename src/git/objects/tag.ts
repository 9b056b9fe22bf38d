import { GitpailError } from '../../errors.js';
import type { ByteString } from '../byte-string.js';
import { type ObjectFormat, type Oid, parseOid } from '../object-id.js';
import { HeaderReader } from './header.js';
import { encodeSignature, parseSignature, type Signature } from './signature.js';
import { isObjectType, type ObjectType } from './type.js';

export interface TagTarget {
  readonly oid: Oid;
  readonly type: ObjectType;
}

/** Git's limits: on the value of the type line, and on a tag's length besides the id in it. */
const LONGEST_TYPE = 19;
const SHORTEST_TAG = 24;

/** No tagger is required: the oldest tags have none. */
export function parseTagTarget(content: Buffer, format: ObjectFormat): TagTarget {
  const header = new HeaderReader(content);
  const oid = parseOid(header.take('object') ?? '', format);
  const typeLine = header.take('type') ?? '';
  // Git compares the type as a C string.
  const [type = ''] = typeLine.length > LONGEST_TYPE ? [] : typeLine.split('\0');
  if (!oid || !isObjectType(type) || header.take('tag') === undefined) {
    throw new GitpailError('bad-object', 'it does not begin with valid object, type and tag lines');
  }
  if (content.length < oid.length + SHORTEST_TAG) throw new GitpailError('bad-object', 'it is too short');
  return { oid, type };
}

export interface Tag extends TagTarget {
  readonly name: ByteString;
  readonly tagger: Signature;
  readonly message: ByteString;
}

export function parseTag(content: Buffer, format: ObjectFormat): Tag {
  const target = parseTagTarget(content, format);
  const [head = '', message = ''] = content.toString('latin1').split(/\n\n(.*)/s);
  const field = (key: string) =>
    head
      .split('\n')
      .find((line) => line.startsWith(`${key} `))
      ?.slice(key.length + 1) ?? '';
  return { ...target, name: field('tag'), tagger: parseSignature(field('tagger')), message };
}

export function encodeTag({ oid, type, name, tagger, message }: Tag): Buffer {
  return Buffer.from(
    `object ${oid}\ntype ${type}\ntag ${name}\ntagger ${encodeSignature(tagger)}\n\n${message}`,
    'latin1',
  );
}
