// What an import asks of the repository that it fills. These tell of objects that no ref reaches, so they are not for readers.
import { NO_ROW } from '../../git/graph/row.js';
import { ancestorsOf } from '../../git/graph/walk.js';
import { asBuffer } from '../../git/io/local.js';
import type { Oid } from '../../git/object-id.js';
import { findNewFiles, type NewFiles } from './new-files.js';
import { type ReaderInput, Visibility } from './visibility.js';
import type { Workspace } from './workspace.js';

/** The ids are back to back. */
export function findLacking({ table }: Workspace, { ids }: { ids: Uint8Array }): boolean[] {
  const bytes = asBuffer(ids);
  return Array.from(
    { length: bytes.length / table.idLength },
    (_, index) => table.findId(bytes, index * table.idLength) === NO_ROW,
  );
}

/** The refs' commits, and up to `more` of those nearest to them. */
export function recentCommits(workspace: Workspace, { tips, more }: ReaderInput & { more: number }): Oid[] {
  const { table } = workspace;
  const rows = workspace.rowsOfRefs(tips);
  const commits: Oid[] = [];
  for (const row of ancestorsOf(table, rows)) {
    if (table.type(row) === 'commit' && commits.push(table.oid(row)) >= rows.length + more) break;
  }
  return commits;
}

/** In all the history that the refs reach. */
export function listPointers(workspace: Workspace, input: ReaderInput): NewFiles['pointers'] {
  return findNewFiles(workspace.reader, new Visibility(workspace, input).reachable, Number.POSITIVE_INFINITY)
    .pointers;
}
