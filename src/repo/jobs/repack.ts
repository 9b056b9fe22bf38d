// Writes stored objects out as one new pack: to merge packs, to leave garbage behind, or for export.
import { join } from 'node:path';
import { NO_ROW, type Row, RowSet } from '../../git/graph/row.js';
import { reach } from '../../git/graph/walk.js';
import { deltaChooser } from '../../git/pack/redelta.js';
import { type PreparedPack, preparePack, writePackFile } from './pack-files.js';
import type { Workspace } from './workspace.js';

export interface RepackInput {
  /** For the files that are large: `pack`, `idx` and `graph`. */
  readonly folder: string;
  /** The number of the first pack to be replaced. All after it are replaced too. */
  readonly from: number;
  /** Ids, back to back. With them, only what they reach is kept. */
  readonly tips: Uint8Array | undefined;
}

/** Undefined if nothing is kept. */
export function repack(workspace: Workspace, { folder, from, tips }: RepackInput): PreparedPack | undefined {
  const { table, reader } = workspace;
  const { first, end: firstOpen } = table.rowsOf(from);
  const live = tips && reach(reader, workspace.rowsIfStored(tips));
  const isKept = (row: Row) => row !== NO_ROW && (live?.has(row) ?? true);
  const rows = new RowSet();
  for (let row = first; row < table.rowCount; row++) {
    if (table.canonical(row) !== row || !isKept(row)) continue;
    rows.add(row);
    const base = table.base(row) === NO_ROW ? NO_ROW : table.canonical(table.base(row));
    if (isKept(base)) rows.add(base);
  }
  if (rows.size === 0) return undefined;

  const pack = writePackFile(workspace, rows, join(folder, 'pack'), {
    reform: deltaChooser(reader, rows, firstOpen),
  });
  requireSound(workspace, pack);
  return preparePack(workspace, pack, first, folder);
}

/** It is about to be the only copy, so every object is worked out again from its bytes. */
function requireSound(workspace: Workspace, pack: number): void {
  const { table } = workspace;
  const { first, end } = table.rowsOf(pack);
  if (
    !workspace
      .indexAlone(pack)
      .ids(0, end - first)
      .equals(table.ids(first, end))
  ) {
    throw new Error('a new pack does not hold the objects that it was made from');
  }
}
