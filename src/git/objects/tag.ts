import { GitpailError } from '../../errors.js';
import { type ObjectFormat, type Oid, parseOid } from '../object-id.js';
import { HeaderReader } from './header.js';
import { type Authorship, encodeSignature } from './signature.js';
import { isObjectType, type ObjectType } from './type.js';

export interface TagTarget {
  readonly oid: Oid;
  readonly type: ObjectType;
}

/** No tagger is required: the oldest tags have none. */
export function parseTagTarget(content: Buffer, format: ObjectFormat): TagTarget {
  const header = new HeaderReader(content);
  const oid = parseOid(header.take('object') ?? '', format);
  // Git compares the type as a C string.
  const [type = ''] = (header.take('type') ?? '').split('\0');
  if (!oid || !isObjectType(type) || header.take('tag') === undefined) {
    throw new GitpailError('bad-object', 'it does not begin with valid object, type and tag lines');
  }
  return { oid, type };
}

export interface NewTag {
  readonly commit: Oid;
  readonly name: string;
  readonly tagger: Authorship;
  readonly message: string;
}

export function encodeTag({ commit, name, tagger, message }: NewTag): Buffer {
  return Buffer.from(
    `object ${commit}\ntype commit\ntag ${name}\ntagger ${encodeSignature(tagger)}\n\n${message}\n`,
  );
}
