import { LRUCache } from 'lru-cache';
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../byte-string.js';
import { idLength, type ObjectFormat, type Oid } from '../object-id.js';
import type { TreeEntry } from '../objects/tree.js';
import { MODES, sortKeyOf, Tree } from './tree.js';

/** A small tree can name the same subtree so often that it has billions of paths. */
const MAX_WALK = 1_000_000;
export const MAX_DEPTH = 1024;

export interface ObjectSource {
  readonly format: ObjectFormat;
  read(oid: Oid): Buffer;
  sizeOf(oid: Oid): number;
}

export interface PathEntry extends TreeEntry {
  readonly path: ByteString;
}

/** The files of one commit, by path. */
export class Snapshot {
  readonly objects: ObjectSource;
  /** Undefined for a branch that has no commit yet. */
  readonly root: Oid | undefined;
  readonly #trees = new LRUCache<Oid, Tree>({ max: 256 });

  constructor(objects: ObjectSource, root: Oid | undefined) {
    this.objects = objects;
    this.root = root;
  }

  /** With no id, the empty tree. */
  tree(oid: Oid | undefined): Tree {
    const tree =
      this.#trees.get(oid ?? '') ??
      Tree.parse(oid ? this.objects.read(oid) : Buffer.alloc(0), idLength(this.objects.format));
    this.#trees.set(oid ?? '', tree);
    return tree;
  }

  /** The empty path is the root. */
  find(path: ByteString): PathEntry | undefined {
    let entry: TreeEntry | undefined = this.root
      ? { name: '', mode: MODES.tree, type: 'tree', oid: this.root }
      : undefined;
    for (const name of path === '' ? [] : path.split('/')) {
      entry = entry?.type === 'tree' ? this.tree(entry.oid).get(name) : undefined;
    }
    return entry && { ...entry, path };
  }

  /** What is in a folder, in git's order, each subfolder before its contents. `after` is a place from `placeOf`. */
  *walk(folder: ByteString, { recursive = true, after = '' } = {}): Generator<PathEntry> {
    const open = (oid: Oid, prefix: ByteString) => {
      const tree = this.tree(oid);
      const [resumeAt = ''] = after.startsWith(prefix)
        ? (/^[^/]*\/?/.exec(after.slice(prefix.length)) ?? [])
        : [];
      return { tree, prefix, next: tree.placeOf(resumeAt) };
    };
    const top = this.find(folder);
    const stack = top?.type === 'tree' ? [open(top.oid, folder && `${folder}/`)] : [];
    for (let level = stack.at(-1), count = 0; level; level = stack.at(-1)) {
      const entry = level.tree.at(level.next++);
      if (!entry) {
        stack.pop();
        continue;
      }
      if (++count > MAX_WALK || stack.length > MAX_DEPTH) {
        throw new GitpailError(
          'too-large',
          `this takes at most ${MAX_WALK} files, ${MAX_DEPTH} folders deep`,
        );
      }
      const place = level.prefix + sortKeyOf(entry);
      if (place > after) yield { ...entry, path: level.prefix + entry.name };
      if (recursive && entry.type === 'tree') stack.push(open(entry.oid, place));
    }
  }
}

export function placeOf({ path, type }: PathEntry): ByteString {
  return sortKeyOf({ name: path, type });
}
