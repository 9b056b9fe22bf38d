import { GitpailError, quote } from '../../errors.js';
import { type ByteString, compareBytes, toText } from '../byte-string.js';
import type { Oid } from '../object-id.js';
import { encodeEntry, MODES } from './tree.js';

/** A file, a symbolic link or a submodule, somewhere in a snapshot. */
export interface Leaf {
  readonly path: ByteString;
  readonly mode: number;
  readonly oid: Oid;
}

export interface BuiltTree {
  readonly name: ByteString;
  readonly oid: Oid;
  /** At any depth. */
  readonly leafCount: number;
  readonly subtrees: readonly BuiltTree[];
}

/** The leaves come in the order of their paths, which is also that of a tree. `store` gives a tree's id. */
export function buildTrees(leaves: readonly Leaf[], store: (tree: Buffer) => Oid): BuiltTree {
  let next = 0;
  function build(folder: ByteString, name: ByteString): BuiltTree {
    const first = next;
    const entries = new Map<ByteString, Buffer>();
    const subtrees: BuiltTree[] = [];
    for (let leaf = leaves[next]; leaf?.path.startsWith(folder); leaf = leaves[next]) {
      const slash = leaf.path.indexOf('/', folder.length);
      const inner = leaf.path.slice(folder.length, slash < 0 ? undefined : slash);
      if (entries.has(inner)) {
        throw new GitpailError('bad-object', `${quote(toText(folder + inner))} is both a file and a folder`);
      }
      const subtree = slash < 0 ? undefined : build(`${folder}${inner}/`, inner);
      if (subtree) subtrees.push(subtree);
      else next++;
      entries.set(
        inner,
        encodeEntry({ name: inner, mode: subtree ? MODES.tree : leaf.mode, oid: (subtree ?? leaf).oid }),
      );
    }
    return { name, oid: store(Buffer.concat([...entries.values()])), leafCount: next - first, subtrees };
  }
  return build('', '');
}

/** The index's TREE extension, in which subtrees go by the length of their names. */
export function encodeCachedTrees({ name, oid, leafCount, subtrees }: BuiltTree): Buffer {
  const ordered = subtrees.toSorted((a, b) => a.name.length - b.name.length || compareBytes(a.name, b.name));
  return Buffer.concat([
    Buffer.from(`${name}\0${leafCount} ${subtrees.length}\n`, 'latin1'),
    Buffer.from(oid, 'hex'),
    ...ordered.map(encodeCachedTrees),
  ]);
}
