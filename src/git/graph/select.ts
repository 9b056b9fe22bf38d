// Which objects a fetch gets, when history may be shallow and objects may be filtered.
import type { ObjectFilter } from '../filter.js';
import { TreeCursor } from '../objects/tree.js';
import type { ObjectReader } from '../pack/object-reader.js';
import { rootOf } from './changes.js';
import { type Row, RowSet } from './row.js';
import { peel } from './walk.js';

export interface Selection {
  readonly tips: readonly Row[];
  /** Commits whose parents are not followed. */
  readonly shallow: ReadonlySet<Row>;
  /** What the receiver has. With each commit, it has that commit's whole snapshot. */
  readonly theirs?: RowSet | undefined;
  readonly filter?: ObjectFilter | undefined;
}

/**
 * Links give what a commit adds to its parents. Only a commit that goes without its parents, or a filter
 * on depth, makes it necessary to read trees.
 */
export function selectObjects(reader: ObjectReader, { tips, shallow, theirs, filter }: Selection): RowSet {
  const { table } = reader;
  const treeDepth = filter?.treeDepth ?? Infinity;
  const selected = new RowSet();
  const passes = (row: Row) =>
    !filter ||
    (filter.types.includes(table.type(row)) &&
      (table.type(row) !== 'blob' || table.size(row) < filter.blobLimit));
  const offer = (row: Row) => {
    if (!theirs?.has(row) && passes(row)) selected.add(row);
  };

  // What is asked for by name is never filtered. A partial clone asks for what its commits only promise it.
  const targets = tips.map((tip) => peel(table, tip));
  for (const tip of tips) {
    for (let row = tip; ; row = table.link(row, 0)) {
      if (!theirs?.has(row) || !table.hasLinks(tip)) selected.add(row);
      if (table.type(row) !== 'tag') break;
    }
  }

  const met = new RowSet();
  const pending = targets.filter((row) => table.type(row) === 'commit' && met.add(row));
  const roots: Row[] = [];
  for (let commit = pending.pop(); commit !== undefined; commit = pending.pop()) {
    if (theirs?.has(commit)) continue;
    offer(commit);
    const isShallow = shallow.size > 0 && shallow.has(commit);
    const linksSuffice = treeDepth === Infinity && !isShallow;
    const count = table.linkCount(commit);
    let index = 0;
    for (; index < count; index++) {
      const parent = table.link(commit, index);
      if (!table.hasLinks(parent)) break;
      if (!isShallow && met.add(parent)) pending.push(parent);
    }
    if (linksSuffice) for (; index < count; index++) offer(table.link(commit, index));
    if (!linksSuffice && treeDepth > 0) {
      roots.push(rootOf(reader, commit));
    }
  }

  // Level by level, so that each tree is first met at its least depth. As in git, the entries of a tree
  // that was asked for by name are at depth 0.
  const namedTrees = targets.filter((row) => table.type(row) === 'tree');
  let level = [...roots, ...namedTrees.flatMap((tree) => entriesOf(reader, tree))].filter((row) =>
    met.add(row),
  );
  for (let depth = 0; depth < treeDepth && level.length > 0; depth++) {
    level.forEach(offer);
    const trees =
      depth + 1 < treeDepth ? level.filter((row) => table.type(row) === 'tree' && !theirs?.has(row)) : [];
    level = trees.flatMap((tree) => entriesOf(reader, tree).filter((row) => met.add(row)));
  }
  return selected;
}

export function entriesOf(reader: ObjectReader, tree: Row): Row[] {
  const rows: Row[] = [];
  for (
    const entry = new TreeCursor(reader.readBuffer(tree), reader.table.idLength);
    !entry.done;
    entry.next()
  ) {
    if (entry.type) rows.push(reader.table.findId(entry.content, entry.idStart));
  }
  return rows;
}
