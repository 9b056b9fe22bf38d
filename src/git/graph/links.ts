/**
 * Links let every question of reachability be answered without opening an object.
 *
 * A commit's links are its parents, then the trees and blobs of its snapshot that differ from what each
 * parent has at the same path. A tag's are its target and, if that is a tree, all below it. So what a
 * commit or tag reaches is exactly its links, and what the commits and tags among them reach.
 *
 * Working links out is also the connectivity check: everything that they name must exist.
 */

import { GitpailError, hasCode } from '../../errors.js';
import { enforceLimit, type Limits } from '../../limits.js';
import type { Oid } from '../object-id.js';
import { parseCommitLinks, parseCommitTree } from '../objects/commit.js';
import { parseTagTarget } from '../objects/tag.js';
import { TreeCursor } from '../objects/tree.js';
import type { ObjectType } from '../objects/type.js';
import type { ObjectReader } from '../pack/object-reader.js';
import type { ObjectTable } from './object-table.js';
import { NO_ROW, type Row } from './row.js';

/** Twice the most in any known history. Leaving a parent out gives more links, never too few. */
export const MAX_PARENTS_COMPARED = 128;
/** Real histories have one or two. Many root commits that share one large tree could have thousands. */
const LINKS_PER_OBJECT = 4;

/** Sets the links of a pack's new commits and tags. Returns what is wrong with those that are not whole. */
export function linkPack(reader: ObjectReader, pack: number): Map<Row, string> {
  const { table } = reader;
  const faults = new Map<Row, string>();
  // Git packs the newest first, and stores older trees as deltas on newer ones: this order suits the cache.
  const { first, end } = table.rowsOf(pack);
  for (let row = first, links = 0; row < end; row++) {
    if (table.canonical(row) !== row || !table.hasLinks(row)) continue;
    try {
      table.setLinks(row, findLinks(reader, row, reader.limits));
    } catch (error) {
      faults.set(row, describeFault(table, row, error));
    }
    reader.endLoans();
    links += table.linkCount(row);
    enforceLimit(
      reader.limits,
      'maxObjects',
      links / LINKS_PER_OBJECT,
      'the number of objects that its commits change',
    );
  }
  return faults;
}

/** Of a commit or a tag. Limits are for what is arriving: what is stored is read whatever they have become. */
export function findLinks(reader: ObjectReader, row: Row, limits?: Limits): Iterable<Row> {
  return (reader.table.type(row) === 'commit' ? commitLinks : tagLinks)(reader, row, limits);
}

/** Words a missing or malformed object found under `row`, and rethrows any other error. */
function describeFault(table: ObjectTable, row: Row, error: unknown): string {
  if (!hasCode(error, 'missing-object', 'bad-object')) throw error;
  return `${table.type(row)} ${table.oid(row)} is broken: ${error.message}`;
}

/** A tree and all below it. Trees have no stored links, so this reads them. */
export function treeContents(reader: ObjectReader, tree: Row, limits?: Limits): Set<Row> {
  return addChanges(reader, tree, [], new Set(), limits);
}

function commitLinks(reader: ObjectReader, commit: Row, limits?: Limits): Set<Row> {
  const { table } = reader;
  const header = parseCommitLinks(reader.readBuffer(commit), table.format);
  const parents = new Set(header.parents.map((oid) => expectOid(table, oid, 'commit')));
  const parentTrees = [...parents]
    .slice(0, MAX_PARENTS_COMPARED)
    .map((parent) => expectOid(table, parseCommitTree(reader.readBuffer(parent), table.format), 'tree'));
  return addChanges(reader, expectOid(table, header.tree, 'tree'), parentTrees, parents, limits);
}

function tagLinks(reader: ObjectReader, tag: Row, limits?: Limits): Iterable<Row> {
  const { oid, type } = parseTagTarget(reader.readBuffer(tag), reader.table.format);
  const target = expectOid(reader.table, oid, type);
  return type === 'tree' ? treeContents(reader, target, limits) : [target];
}

/**
 * Adds what `root` holds and none of `rootBases` holds at the same path. An entry is passed over only when
 * a base is seen to have it, so a tree that is out of order gives more links, never too few.
 */
function addChanges(
  reader: ObjectReader,
  root: Row,
  rootBases: Row[],
  found: Set<Row>,
  limits?: Limits,
): Set<Row> {
  const { table } = reader;
  const open = (tree: Row) => new TreeCursor(reader.readBuffer(tree), table.idLength);
  const pending = [{ tree: root, bases: rootBases, depth: 0 }];

  for (let next = pending.pop(); next; next = pending.pop()) {
    if (found.has(next.tree) || next.bases.includes(next.tree)) continue;
    if (limits) enforceLimit(limits, 'maxTreeDepth', next.depth, 'the depth of a folder');
    found.add(next.tree);
    try {
      const bases = next.bases.map(open);
      for (const entry = open(next.tree); ; entry.next()) {
        if (bases[0]) entry.skipEqualEntries(bases[0]);
        if (entry.done) break;
        const counterparts = bases.filter((base) => base.seek(entry));
        if (entry.type && !counterparts.some((base) => base.namesSameObject(entry))) {
          const row = expectEntry(table, entry, entry.type);
          if (entry.type === 'blob') found.add(row);
          else {
            const below = counterparts.map((base) => expectEntry(table, base, 'tree'));
            pending.push({ tree: row, bases: below, depth: next.depth + 1 });
          }
        }
        for (const base of counterparts) base.next();
      }
    } catch (error) {
      throw new GitpailError('bad-object', describeFault(table, next.tree, error));
    }
  }
  return found;
}

function expectOid(table: ObjectTable, oid: Oid, type: ObjectType): Row {
  return expect(table, Buffer.from(oid, 'hex'), 0, type);
}

function expectEntry(table: ObjectTable, entry: TreeCursor, type: ObjectType): Row {
  return expect(table, entry.content, entry.idStart, type);
}

function expect(table: ObjectTable, source: Buffer, idStart: number, type: ObjectType): Row {
  const row = table.findId(source, idStart);
  if (row !== NO_ROW && table.type(row) === type) return row;
  const oid = source.toString('hex', idStart, idStart + table.idLength);
  if (row === NO_ROW) throw new GitpailError('missing-object', `missing ${type} ${oid}`);
  throw new GitpailError('bad-object', `${oid} is a ${table.type(row)}, not a ${type}`);
}
