// Git's objects and packs, in memory. Names and messages are ByteStrings, since they need not be UTF-8.
import { tmpdir } from 'node:os';
import { compareBytes } from '../git/byte-string.js';
import { ObjectTable } from '../git/graph/object-table.js';
import { bufferOf } from '../git/io/content.js';
import { MemorySource } from '../git/io/source.js';
import * as ids from '../git/object-id.js';
import * as commits from '../git/objects/commit.js';
import * as tags from '../git/objects/tag.js';
import * as trees from '../git/objects/tree.js';
import * as packs from '../git/pack/build.js';
import * as indexing from '../git/pack/index-pack.js';
import { createInflater } from '../git/pack/inflate.js';
import { ObjectReader } from '../git/pack/object-reader.js';
import { encodeEntry, MODES, sortKeyOf } from '../git/snapshot/tree.js';
import { USUAL_LIMITS } from '../limits.js';

export function hashObject({ type, content }: packs.GitObject, format: ids.ObjectFormat = 'sha1'): ids.Oid {
  return ids.hashObject(format, type, content).toString('hex');
}

/** Headers other than the tree, parents, author and committer are left out. */
export function parseCommit(content: Buffer, format: ids.ObjectFormat = 'sha1'): commits.Commit {
  return commits.parseCommit(content, format);
}

export function parseTag(content: Buffer, format: ids.ObjectFormat = 'sha1'): tags.Tag {
  return tags.parseTag(content, format);
}

export function parseTree(content: Buffer, format: ids.ObjectFormat = 'sha1'): trees.TreeEntry[] {
  return trees.parseTree(content, ids.idLength(format));
}

/** The entries may come in any order. */
export function encodeTree(entries: readonly Omit<trees.TreeEntry, 'type'>[]): Buffer {
  const keyOf = ({ name, mode }: Omit<trees.TreeEntry, 'type'>) =>
    sortKeyOf({ name, type: mode === MODES.tree ? 'tree' : 'blob' });
  return Buffer.concat(entries.toSorted((a, b) => compareBytes(keyOf(a), keyOf(b))).map(encodeEntry));
}

/** It has no deltas. */
export function buildPack(objects: readonly packs.GitObject[], format: ids.ObjectFormat = 'sha1'): Buffer {
  return packs.buildPack(objects, format);
}

/** The objects of a pack that is not thin, in its order. The whole pack is checked before the first is given. */
export function* readPack(
  pack: Buffer,
  format: ids.ObjectFormat = 'sha1',
): Generator<packs.GitObject & { readonly oid: ids.Oid }> {
  const reader = readerOf(pack, format);
  const { table } = reader;
  try {
    indexing.indexPack(reader);
    for (let row = 0; row < table.rowCount; row++) {
      yield { oid: table.oid(row), type: table.type(row), content: bufferOf(reader.read(row)) };
    }
  } finally {
    reader.close();
  }
}

/** Its `.idx` file, as `git index-pack` writes it. */
export function indexPack(pack: Buffer, format: ids.ObjectFormat = 'sha1'): Buffer {
  const reader = readerOf(pack, format);
  try {
    return indexing.encodeIndexOf(reader, indexing.indexPack(reader));
  } finally {
    reader.close();
  }
}

function readerOf(pack: Buffer, format: ids.ObjectFormat): ObjectReader {
  const source = new MemorySource(pack);
  const table = new ObjectTable(format);
  return new ObjectReader({
    table,
    openPack: () => source,
    inflate: createInflater(),
    spillDirectory: tmpdir(),
    limits: USUAL_LIMITS,
  });
}
