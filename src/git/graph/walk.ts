// Walks over the links that links.ts describes.
import type { ObjectReader } from '../pack/object-reader.js';
import { treeContents } from './links.js';
import type { ObjectTable } from './object-table.js';
import { NO_ROW, type Row, RowSet } from './row.js';

/** All that `tips` reach, less what is excluded. Whatever an excluded row reaches must be excluded too. */
export function reach(reader: ObjectReader, tips: Iterable<Row>, excluded?: (row: Row) => boolean): RowSet {
  const { table } = reader;
  const reached = new RowSet();
  const pending: Row[] = [];
  const visit = (row: Row) => {
    if (!excluded?.(row) && reached.add(row) && table.hasLinks(row)) pending.push(row);
  };

  for (const tip of tips) {
    const rows = table.type(tip) === 'tree' && !excluded?.(tip) ? treeContents(reader, tip) : [tip];
    for (const row of rows) visit(row);
  }
  for (let row = pending.pop(); row !== undefined; row = pending.pop()) {
    for (let index = 0, count = table.linkCount(row); index < count; index++) visit(table.link(row, index));
  }
  return reached;
}

/** A commit's parents, or the commit or tag that a tag points at. They come first among the links. */
export function parentsOf(table: ObjectTable, row: Row): Row[] {
  const parents: Row[] = [];
  while (parents.length < table.linkCount(row) && table.hasLinks(table.link(row, parents.length))) {
    parents.push(table.link(row, parents.length));
  }
  return parents;
}

export function linksOf(table: ObjectTable, row: Row): Row[] {
  return Array.from({ length: table.linkCount(row) }, (_, index) => table.link(row, index));
}

/** A row counts as its own ancestor. They come breadth first, as what is sought is usually near. */
export function* ancestorsOf(table: ObjectTable, tips: Iterable<Row>): Generator<Row> {
  const queue = new Set(tips);
  for (const row of queue) {
    yield row;
    for (const parent of parentsOf(table, row)) queue.add(parent);
  }
}

/** Some tips and their ancestors. It is worked out breadth first, and only as far as the questions need. */
export class Ancestry {
  readonly #table: ObjectTable;
  readonly #met = new RowSet();
  readonly #queue: Row[];
  /** They are many and mostly old, so they wait until the commits have led nowhere. */
  readonly #tags: Row[];
  #next = 0;

  constructor(table: ObjectTable, tips: readonly Row[]) {
    this.#table = table;
    const distinct = tips.filter((tip) => this.#met.add(tip));
    this.#queue = distinct.filter((tip) => table.type(tip) !== 'tag');
    this.#tags = distinct.filter((tip) => table.type(tip) === 'tag');
  }

  has(row: Row): boolean {
    const table = this.#table;
    while (!this.#met.has(row)) {
      const child = this.#next < this.#queue.length ? this.#queue[this.#next++] : this.#tags.pop();
      if (child === undefined) return false;
      for (let index = 0, count = table.linkCount(child); index < count; index++) {
        const link = table.link(child, index);
        if (!table.hasLinks(link)) break;
        if (this.#met.add(link)) this.#queue.push(link);
      }
    }
    return true;
  }
}

export function isAncestor(table: ObjectTable, ancestor: Row, descendant: Row): boolean {
  return new Ancestry(table, [descendant]).has(ancestor);
}

/** The ancestors of both that are not the parent of another such. */
export function mergeBases(table: ObjectTable, a: Row, b: Row): Row[] {
  const ofA = new Set(ancestorsOf(table, [a]));
  const common = [...ancestorsOf(table, [b])].filter((row) => ofA.has(row));
  const older = new Set(common.flatMap((row) => parentsOf(table, row)));
  return common.filter((row) => !older.has(row));
}

/** Follows tags to the first object that is not one. */
export function peel(table: ObjectTable, row: Row): Row {
  let target = row;
  while (table.type(target) === 'tag') target = table.link(target, 0);
  return target;
}

/**
 * Returns a search for a row that `matches`, among a start and its ancestors. It goes no further back than
 * a `boundary`. Answers are remembered, so any number of searches cost one walk between them.
 */
export function ancestorSearch(
  table: ObjectTable,
  matches: (row: Row) => boolean,
  boundary: (row: Row) => boolean,
): (start: Row) => Row {
  const answers = new Map<Row, Row>();
  return (start) => {
    const path = [{ row: NO_ROW, untried: [start] }];
    for (let step = path.at(-1); step; step = path.at(-1)) {
      const row = step.untried.pop();
      if (row === undefined) {
        path.pop();
        continue;
      }
      const known = answers.get(row);
      const match = known ?? (matches(row) ? row : NO_ROW);
      if (match !== NO_ROW) {
        for (const descendant of path) answers.set(descendant.row, match);
        return match;
      }
      if (known !== undefined || boundary(row)) continue;
      answers.set(row, NO_ROW);
      path.push({ row, untried: parentsOf(table, row) });
    }
    return NO_ROW;
  };
}
