// Which files differ between two snapshots.
import { GitpailError } from '../../errors.js';
import { type ByteString, compareBytes } from '../byte-string.js';
import { idLength, type Oid } from '../object-id.js';
import { entryAt, TreeCursor, type TreeEntry } from '../objects/tree.js';
import type { Leaf } from '../snapshot/build.js';
import { MAX_DEPTH, type ObjectSource } from '../snapshot/snapshot.js';
import { kindOf, normalMode } from '../snapshot/tree.js';

export interface FileChange {
  /** The new one, if the file is renamed. */
  readonly path: ByteString;
  readonly before: Leaf | undefined;
  readonly after: Leaf | undefined;
  /** Set for a rename, in percent. */
  readonly similarity?: number;
}

export type ChangeLetter = 'A' | 'D' | 'M' | 'R' | 'T';

export function letterOf({ before, after, similarity }: FileChange): ChangeLetter {
  if (!before || !after) return before ? 'D' : 'A';
  return similarity !== undefined ? 'R' : kindOf(before.mode) === kindOf(after.mode) ? 'M' : 'T';
}

export function isSameLeaf(a: Leaf | undefined, b: Leaf | undefined): boolean {
  return a?.oid === b?.oid && a?.mode === b?.mode;
}

export const byPath = (a: { path: ByteString }, b: { path: ByteString }) => compareBytes(a.path, b.path);

/** In the order of their paths. */
export function diffLeaves(before: Iterable<Leaf>, after: Iterable<Leaf>): FileChange[] {
  const old = new Map(Array.from(before, (leaf) => [leaf.path, leaf]));
  const changes: FileChange[] = [];
  for (const leaf of after) {
    if (!isSameLeaf(old.get(leaf.path), leaf))
      changes.push({ path: leaf.path, before: old.get(leaf.path), after: leaf });
    old.delete(leaf.path);
  }
  for (const [path, leaf] of old) changes.push({ path, before: leaf, after: undefined });
  return changes.sort(byPath);
}

/** The entries of one name, and of one kind as far as being a folder goes, that differ. */
export function* differingEntries(
  objects: Pick<ObjectSource, 'format' | 'read'>,
  before: Oid | undefined,
  after: Oid | undefined,
): Generator<[before: TreeEntry | undefined, after: TreeEntry | undefined]> {
  const open = (tree: Oid | undefined) =>
    new TreeCursor(tree ? objects.read(tree) : Buffer.alloc(0), idLength(objects.format));
  const take = (cursor: TreeCursor) => {
    const entry = entryAt(cursor);
    cursor.next();
    return entry;
  };
  const [old, next] = [open(before), open(after)];
  for (next.skipEqualEntries(old); !old.done || !next.done; next.skipEqualEntries(old)) {
    const order = old.done ? 1 : next.done ? -1 : old.compareName(next);
    yield [order <= 0 ? take(old) : undefined, order >= 0 ? take(next) : undefined];
  }
}

/** In the order of their paths. With no id, a tree is empty. A folder is entered only if `enters` says so. */
export function* diffTrees(
  objects: Pick<ObjectSource, 'format' | 'read'>,
  before: Oid | undefined,
  after: Oid | undefined,
  enters: (folder: ByteString) => boolean = () => true,
): Generator<FileChange> {
  const stack = [{ folder: '', pairs: differingEntries(objects, before, after) }];
  for (let level = stack.at(-1); level; level = stack.at(-1)) {
    const [old, next] = level.pairs.next().value ?? [];
    const entry = next ?? old;
    if (!entry) {
      stack.pop();
      continue;
    }
    const path = level.folder + entry.name;
    if (entry.type !== 'tree') {
      const leafOf = (each: TreeEntry | undefined) =>
        each && { path, mode: normalMode(each.mode), oid: each.oid };
      const change = { path, before: leafOf(old), after: leafOf(next) };
      if (!isSameLeaf(change.before, change.after)) yield change;
    } else if (enters(`${path}/`)) {
      if (stack.length > MAX_DEPTH)
        throw new GitpailError('too-large', `folders are nested over ${MAX_DEPTH} deep`);
      stack.push({ folder: `${path}/`, pairs: differingEntries(objects, old?.oid, next?.oid) });
    }
  }
}
