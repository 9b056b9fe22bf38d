import { GitpailError, quote } from '../../errors.js';
import { type ByteString, toText } from '../byte-string.js';
import { hashObject, type Oid } from '../object-id.js';
import type { TreeEntry } from '../objects/tree.js';
import type { Snapshot } from './snapshot.js';
import { MODES, type Tree } from './tree.js';

/** A folder that a change has gone into. */
interface Opened {
  readonly base: Tree;
  readonly changes: Map<ByteString, TreeEntry | Opened | undefined>;
}

export interface Written {
  readonly root: Oid;
  readonly trees: ReadonlyMap<Oid, Buffer>;
  /** All that was put in and is still there. */
  readonly entries: readonly TreeEntry[];
}

/** Changes to a snapshot. Only the trees along their paths are read, and written anew. */
export class SnapshotEdit {
  /** The paths that have been set. */
  readonly changed = new Set<ByteString>();
  readonly #snapshot: Snapshot;
  readonly #root: Opened;

  constructor(snapshot: Snapshot) {
    this.#snapshot = snapshot;
    this.#root = this.#open(snapshot.root);
  }

  /** A folder that has been changed has no id yet, and is given as `folder`. */
  find(path: ByteString): TreeEntry | 'folder' | undefined {
    let found: TreeEntry | Opened | undefined = this.#root;
    for (const name of path.split('/')) {
      if (!found || ('oid' in found && found.type !== 'tree')) return undefined;
      found = childOf('oid' in found ? this.#open(found.oid) : found, name);
    }
    if (!found || 'oid' in found) return found;
    return isEmpty(found) ? undefined : 'folder';
  }

  /** Replaces whatever is there, and with no entry removes it. Folders come and go as they are needed. */
  set(path: ByteString, entry: Omit<TreeEntry, 'name'> | undefined): void {
    this.changed.add(path);
    const names = path.split('/');
    const name = names.pop() ?? '';
    let folder = this.#root;
    for (const [depth, step] of names.entries()) {
      const child = childOf(folder, step);
      if (child && 'oid' in child && child.type !== 'tree') {
        const file = quote(toText(names.slice(0, depth + 1).join('/')));
        throw new GitpailError(
          'bad-request',
          `${file} is a file, so there cannot be a ${quote(toText(path))}`,
        );
      }
      const opened = child && 'base' in child ? child : this.#open(child?.oid);
      folder.changes.set(step, opened);
      folder = opened;
    }
    folder.changes.set(name, entry && { mode: entry.mode, type: entry.type, oid: entry.oid, name });
  }

  write(): Written {
    const trees = new Map<Oid, Buffer>();
    const entries: TreeEntry[] = [];
    const writeFolder = ({ base, changes }: Opened): Oid => {
      const settled = [...changes].map(([name, change]): [ByteString, TreeEntry | undefined] => {
        if (change && 'base' in change) {
          return [
            name,
            isEmpty(change) ? undefined : { name, mode: MODES.tree, type: 'tree', oid: writeFolder(change) },
          ];
        }
        if (change) entries.push(change);
        return [name, change];
      });
      const content = base.with(new Map(settled));
      const oid = hashObject(this.#snapshot.objects.format, 'tree', content).toString('hex');
      trees.set(oid, content);
      return oid;
    };
    return { root: writeFolder(this.#root), trees, entries };
  }

  #open(oid: Oid | undefined): Opened {
    return { base: this.#snapshot.tree(oid), changes: new Map() };
  }
}

function childOf({ base, changes }: Opened, name: ByteString): TreeEntry | Opened | undefined {
  return changes.has(name) ? changes.get(name) : base.get(name);
}

function isEmpty({ base, changes }: Opened): boolean {
  if (base.length > changes.size) return false;
  if ([...changes.values()].some((change) => change && ('oid' in change || !isEmpty(change)))) return false;
  return [...changes.keys()].filter((name) => base.get(name)).length === base.length;
}
