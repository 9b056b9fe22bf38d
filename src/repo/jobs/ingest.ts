// Indexes an incoming pack, checks that the new tips are connected, and prepares the files to store.

import { join } from 'node:path';
import { hasCode } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { linkPack, treeContents } from '../../git/graph/links.js';
import type { ObjectTable } from '../../git/graph/object-table.js';
import { NO_ROW, type Row, type RowSet } from '../../git/graph/row.js';
import { ancestorSearch, isAncestor, peel, reach } from '../../git/graph/walk.js';
import type { Local } from '../../git/io/local.js';
import type { Oid } from '../../git/object-id.js';
import { findInTree } from '../../git/objects/tree.js';
import type { ObjectType } from '../../git/objects/type.js';
import { indexPack } from '../../git/pack/index-pack.js';
import type { ObjectReader } from '../../git/pack/object-reader.js';
import { CARD_FILE } from '../card.js';
import { findNewFiles, type NewFiles, NO_NEW_FILES } from './new-files.js';
import { type PreparedPack, preparePack, writePackFile } from './pack-files.js';
import { objectsOf, treeOf } from './snapshots.js';
import type { Workspace } from './workspace.js';

/** What a push that joins a group may add to its pack, and may cost to index again. */
const MOST_DEFERRED = { stored: 2 * 1024 * 1024, inflated: 2 * 1024 * 1024, objects: 500 };

export interface IngestInput {
  readonly incoming: Local;
  /** Where to write the files to store, if they are large. It need not exist. */
  readonly folder: string;
  readonly tips: readonly Oid[];
  /** Moves of a ref to one of the tips, to be told apart into fast-forwards and the rest. */
  readonly moves: readonly Move[];
  /** Whether a small pack is only to be checked, because it will be stored along with others. */
  readonly mayDefer?: boolean;
  /** Undefined to report no files. */
  readonly largeFrom: number | undefined;
  /** What the default branch is and would become, if it is to move. */
  readonly headMove: { readonly from: Oid | undefined; readonly to: Oid } | undefined;
}

export interface Move {
  readonly name: ByteString;
  readonly from: Oid;
  readonly to: Oid;
}

export type Tip =
  { readonly type: ObjectType; readonly peeled: Oid | undefined } | { readonly fault: string };

export interface Ingested {
  readonly tips: ReadonlyMap<Oid, Tip>;
  /** The names of the moves that are no fast-forward. */
  readonly forced: ReadonlySet<ByteString>;
  /** Undefined if the sound tips need nothing new, or if it is deferred. */
  readonly pack: PreparedPack | undefined;
  /** Set if it is: about the most that it could add to a pack. */
  readonly deferredSize?: number;
  readonly files: NewFiles;
  readonly changesCard: boolean;
}

/**
 * Only what a sound tip reaches is kept. So everything that a stored object refers to is stored too,
 * and the next push's check can stop at the first object that it finds in the repository.
 */
export function ingest(workspace: Workspace, input: IngestInput): Ingested {
  const { table, reader } = workspace;
  const firstNewRow = table.rowCount;
  workspace.addPack(input.incoming);
  const incoming = indexPack(reader);

  const examine = tipExaminer(reader, linkPack(reader, incoming), firstNewRow);
  const tips = new Map(input.tips.map((oid) => [oid, examine(oid)]));
  const sound = [...tips].filter(([, tip]) => !('fault' in tip)).map(([oid]) => table.find(oid));
  const kept = reach(reader, sound, (row) => row < firstNewRow);
  const rewinds = input.moves.filter(({ from, to }) => !isAncestor(table, table.find(from), table.find(to)));
  const forced = new Set(rewinds.map(({ name }) => name));
  const changesCard = hasOtherCard(workspace, input, tips);
  if (kept.size === 0) return { tips, forced, changesCard, pack: undefined, files: NO_NEW_FILES };
  const files = input.largeFrom === undefined ? NO_NEW_FILES : findNewFiles(reader, kept, input.largeFrom);

  const keepsAll = kept.size === table.rowCount - firstNewRow;
  const isThin = addStoredBases(reader, kept, firstNewRow);
  const deferredSize =
    input.mayDefer && isQuick(table, firstNewRow) ? sizeAtMost(table, kept, firstNewRow) : Infinity;
  if (deferredSize <= MOST_DEFERRED.stored)
    return { tips, forced, files, changesCard, pack: undefined, deferredSize };
  const asSent = keepsAll && !isThin;
  const pack = asSent
    ? incoming
    : writePackFile(workspace, kept, join(input.folder, 'pack'), { hurried: workspace.wholeForms });
  return { tips, forced, files, changesCard, pack: preparePack(workspace, pack, firstNewRow, input.folder) };
}

/** Other pushes will wait while it is indexed again, and its own client can no longer stop that. */
function isQuick(table: ObjectTable, firstNewRow: Row): boolean {
  let inflated = 0;
  for (let row = firstNewRow; row < table.rowCount; row++) inflated += table.size(row);
  return inflated <= MOST_DEFERRED.inflated && table.rowCount - firstNewRow <= MOST_DEFERRED.objects;
}

/** A borrowed base may have to be stored whole. */
function sizeAtMost(table: ObjectTable, kept: RowSet, firstNewRow: Row): number {
  return [...kept].reduce(
    (sum, row) => sum + Math.max(table.length(row), row < firstNewRow ? table.size(row) : 0),
    0,
  );
}

function hasOtherCard(workspace: Workspace, { headMove }: IngestInput, tips: Ingested['tips']): boolean {
  const tip = headMove && tips.get(headMove.to);
  if (!tip || 'fault' in tip || tip.type !== 'commit') return false;
  const cardOf = (commit: Oid | undefined) =>
    commit &&
    findInTree(objectsOf(workspace).read(treeOf(workspace, commit)), workspace.table.idLength, CARD_FILE)
      ?.oid;
  return cardOf(headMove.from) !== cardOf(headMove.to);
}

function tipExaminer(reader: ObjectReader, faults: Map<Row, string>, firstNewRow: Row): (oid: Oid) => Tip {
  const { table } = reader;
  const findFaulty = ancestorSearch(
    table,
    (row) => faults.has(row),
    (row) => faults.size === 0 || row < firstNewRow,
  );
  return (oid) => {
    const row = table.find(oid);
    if (row === NO_ROW) return { fault: `missing object ${oid}` };
    const type = table.type(row);
    const fault =
      type === 'tree' && row >= firstNewRow ? treeFault(reader, row) : faults.get(findFaulty(row));
    return fault ? { fault } : { type, peeled: type === 'tag' ? table.oid(peel(table, row)) : undefined };
  };
}

function treeFault(reader: ObjectReader, tree: Row): string | undefined {
  try {
    treeContents(reader, tree, reader.limits);
    return undefined;
  } catch (error) {
    if (hasCode(error, 'bad-object')) return error.message;
    throw error;
  }
}

/** A stored pack must be readable on its own. Returns whether any base had to be borrowed from another. */
function addStoredBases({ table }: ObjectReader, kept: RowSet, firstNewRow: Row): boolean {
  const before = kept.size;
  for (const row of kept) {
    const base = table.base(row) === NO_ROW ? NO_ROW : table.canonical(table.base(row));
    if (base !== NO_ROW && base < firstNewRow) kept.add(base);
  }
  return kept.size > before;
}
