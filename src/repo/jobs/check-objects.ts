// What fsck asks of a repository's packs: that their bytes give what the graph files and indexes say.
import { readFileSync } from 'node:fs';
import { GitpailError, quote } from '../../errors.js';
import { toText } from '../../git/byte-string.js';
import { findLinks, treeContents } from '../../git/graph/links.js';
import type { ObjectTable } from '../../git/graph/object-table.js';
import { NO_ROW, type Row } from '../../git/graph/row.js';
import { linksOf, peel } from '../../git/graph/walk.js';
import { encodeIndexOf } from '../../git/pack/index-pack.js';
import type { Ref } from '../ref-table.js';
import type { Workspace } from './workspace.js';

export interface CheckInput {
  /** For each pack, where its index is, if it could be fetched. */
  readonly indexPaths: readonly (string | undefined)[];
  readonly refs: readonly Ref[];
}

export interface Fault {
  /** Undefined for a fault of the manifest. */
  readonly in: { readonly pack: number; readonly file: 'pack' | 'graph' | 'idx' } | undefined;
  readonly problem: string;
}

export function checkObjects(workspace: Workspace, { indexPaths, refs }: CheckInput): Fault[] {
  const faults: Fault[] = [];
  function attempt(place: Fault['in'], check: () => string | undefined): boolean {
    let problem: string | undefined;
    try {
      problem = check();
    } catch (error) {
      if (!(error instanceof GitpailError)) throw error;
      problem = error.message;
    }
    if (problem) faults.push({ in: place, problem });
    return !problem;
  }

  indexPaths.forEach((indexPath, pack) => {
    if (!attempt({ pack, file: 'pack' }, () => entriesFault(workspace, pack))) return;
    attempt({ pack, file: 'graph' }, () => linksFault(workspace, pack));
    if (!indexPath || readFileSync(indexPath).equals(encodeIndexOf(workspace.reader, pack))) return;
    faults.push({ in: { pack, file: 'idx' }, problem: 'it is not the index of its pack' });
  });
  for (const ref of refs) attempt(undefined, () => refFault(workspace, ref));
  return faults;
}

function entriesFault(workspace: Workspace, pack: number): string | undefined {
  const { table } = workspace;
  const { first, end } = table.rowsOf(pack);
  const actual = workspace.indexAlone(pack);
  if (actual.rowCount !== end - first) return `it has ${actual.rowCount} objects, not ${end - first}`;
  for (let row = first; row < end; row++) {
    if (describe(table, row) !== describe(actual, row - first)) {
      return `the entry at offset ${table.offset(row)} is not the ${table.type(row)} ${table.oid(row)} that the graph describes`;
    }
  }
  return undefined;
}

function describe(table: ObjectTable, row: Row): string {
  const { base, ...placement } = table.placement(row);
  const baseOid = base === NO_ROW ? '' : table.oid(base);
  return [table.oid(row), table.type(row), table.size(row), baseOid, ...Object.values(placement)].join();
}

/** Working the links out again is the connectivity check. */
function linksFault({ table, reader }: Workspace, pack: number): string | undefined {
  const { first, end } = table.rowsOf(pack);
  for (let row = first; row < end; row++) {
    if (table.canonical(row) !== row || !table.hasLinks(row)) continue;
    reader.endLoans();
    if ([...findLinks(reader, row)].join() !== linksOf(table, row).join()) {
      return `the links of the ${table.type(row)} ${table.oid(row)} are wrong`;
    }
  }
  return undefined;
}

function refFault({ table, reader }: Workspace, { name, oid, peeled }: Ref): string | undefined {
  const row = table.find(oid);
  if (row === NO_ROW) return `${quote(toText(name))} points at ${oid}, which no pack holds`;
  if (table.type(row) === 'tree') treeContents(reader, row);
  const target = table.type(row) === 'tag' ? table.oid(peel(table, row)) : undefined;
  return target === peeled ? undefined : `${quote(toText(name))} is wrongly noted as a tag of ${peeled}`;
}
