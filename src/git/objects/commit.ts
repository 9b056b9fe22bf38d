import { GitpailError } from '../../errors.js';
import { type ByteString, fromText } from '../byte-string.js';
import { type ObjectFormat, type Oid, parseOid } from '../object-id.js';
import { HeaderReader } from './header.js';
import {
  type Authorship,
  encodeSignature,
  parseSignature,
  type Signature,
  signatureOf,
} from './signature.js';

export interface CommitLinks {
  readonly tree: Oid;
  readonly parents: readonly Oid[];
}

export interface Commit extends CommitLinks {
  readonly author: Signature;
  readonly committer: Signature;
  readonly message: ByteString;
}

/** Like git, this asks nothing of the lines after the parents: real histories hold broken authors and dates. */
export function parseCommitLinks(content: Buffer, format: ObjectFormat): CommitLinks {
  return readLinks(new HeaderReader(content), format);
}

export function parseCommit(content: Buffer, format: ObjectFormat): Commit {
  const header = new HeaderReader(content);
  const links = readLinks(header, format);
  const author = parseSignature(header.take('author') ?? '');
  const committer = parseSignature(header.take('committer') ?? '');
  const blank = content.indexOf('\n\n');
  return { ...links, author, committer, message: blank < 0 ? '' : content.toString('latin1', blank + 2) };
}

/** It reads one line, however many parents follow. */
export function parseCommitTree(content: Buffer, format: ObjectFormat): Oid {
  return readTree(new HeaderReader(content), format);
}

function readTree(header: HeaderReader, format: ObjectFormat): Oid {
  const tree = parseOid(header.take('tree') ?? '', format);
  if (!tree) throw new GitpailError('bad-object', 'it does not begin with a valid tree line');
  return tree;
}

function readLinks(header: HeaderReader, format: ObjectFormat): CommitLinks {
  const tree = readTree(header, format);
  const parents: Oid[] = [];
  // Git looks for a parent only where there is room for one.
  while (header.remaining >= 'parent \n'.length + tree.length && header.nextIs('parent')) {
    const parent = parseOid(header.take('parent') ?? '', format);
    if (!parent) throw new GitpailError('bad-object', 'it has an invalid parent line');
    parents.push(parent);
  }
  if (header.remaining === 0) {
    throw new GitpailError('bad-object', 'it has nothing after its tree and parents');
  }
  return { tree, parents };
}

export interface NewCommit extends CommitLinks {
  /** Also the committer. */
  readonly author: Authorship;
  readonly message: string;
}

export function commitOf({ author, message, ...links }: NewCommit): Commit {
  return {
    ...links,
    author: signatureOf(author),
    committer: signatureOf(author),
    message: fromText(`${message}\n`),
  };
}

export function encodeCommit({ tree, parents, author, committer, message }: Commit): Buffer {
  const links = [`tree ${tree}`, ...parents.map((parent) => `parent ${parent}`)];
  const people = [`author ${encodeSignature(author)}`, `committer ${encodeSignature(committer)}`];
  return Buffer.from([...links, ...people, '', message].join('\n'), 'latin1');
}
