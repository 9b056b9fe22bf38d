import type { ByteString } from '../byte-string.js';
import { parseCommitTree } from '../objects/commit.js';
import { TreeCursor } from '../objects/tree.js';
import type { ObjectReader } from '../pack/object-reader.js';
import { MAX_PARENTS_COMPARED } from './links.js';
import type { Row } from './row.js';
import { parentsOf } from './walk.js';

/** A tree or blob that differs from what each parent has at its path. */
export interface Change {
  /** Empty for the root. Any other begins with a slash. */
  readonly path: ByteString;
  readonly row: Row;
  /** What the parents have there, if it is of the same type. */
  readonly before: readonly Row[];
}

export function rootOf(reader: ObjectReader, commit: Row): Row {
  return reader.table.find(parseCommitTree(reader.readBuffer(commit), reader.table.format));
}

/**
 * Shows `visit` what a commit changes, and goes into a tree if that returns true. A tree is met once for each
 * of its paths, of which a few objects can make any number.
 */
export function visitChanges(reader: ObjectReader, commit: Row, visit: (change: Change) => boolean): void {
  const { table } = reader;
  const open = (tree: Row) => new TreeCursor(reader.readBuffer(tree), table.idLength);
  const rowAt = (entry: TreeCursor) => table.findId(entry.content, entry.idStart);
  const roots = parentsOf(table, commit)
    .slice(0, MAX_PARENTS_COMPARED)
    .map((parent) => rootOf(reader, parent));
  const pending: Change[] = [{ path: '', row: rootOf(reader, commit), before: roots }];

  for (let change = pending.pop(); change; change = pending.pop()) {
    const { path, row, before } = change;
    if (before.includes(row) || !visit(change) || table.type(row) !== 'tree') continue;
    const bases = before.map(open);
    for (const entry = open(row); ; entry.next()) {
      if (bases[0]) entry.skipEqualEntries(bases[0]);
      if (entry.done) break;
      const counterparts = bases.filter((base) => base.seek(entry));
      if (entry.type) {
        pending.push({
          path: `${path}/${entry.content.toString('latin1', entry.nameStart, entry.nameEnd)}`,
          row: rowAt(entry),
          before: counterparts.filter((base) => base.type === entry.type).map(rowAt),
        });
      }
      for (const base of counterparts) base.next();
    }
  }
}
