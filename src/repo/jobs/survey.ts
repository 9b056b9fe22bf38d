// What gc asks of a repository's objects. These tell of objects that no ref reaches, so they are not for readers.
import type { Row } from '../../git/graph/row.js';
import { linksOf, reach } from '../../git/graph/walk.js';
import { currentVersions, Pointers } from './lfs-versions.js';
import type { Workspace } from './workspace.js';

export interface SurveyInput {
  /** The refs' ids, back to back. */
  readonly current: Uint8Array;
  /** Those, and what a restore could bring back. */
  readonly tips: Uint8Array;
  /** Undefined if there is no LFS object that could be released. */
  readonly lfs: { readonly keepVersions: number | undefined; readonly always: boolean } | undefined;
}

export interface Survey {
  /** `from` is the number of the first pack that has any. */
  readonly garbage: { readonly from: number; readonly objects: number; readonly bytes: number } | undefined;
  /** What history says of each LFS oid that it names. Undefined if there was no reason to look. */
  readonly pointed: ReadonlyMap<string, 'needed' | 'superseded' | 'unreachable'> | undefined;
}

export function survey(workspace: Workspace, input: SurveyInput): Survey {
  const { table, reader } = workspace;
  const tips = workspace.rowsIfStored(input.tips);
  const refs = workspace.rowsOfRefs(input.current);
  const live = reach(reader, tips);
  const dead: Row[] = [];
  for (let row = 0; row < table.rowCount; row++) if (!live.has(table.canonical(row))) dead.push(row);
  const [first] = dead;
  const bytes = dead.reduce((sum, row) => sum + table.placement(row).length, 0);
  const garbage = first === undefined ? undefined : { from: table.pack(first), objects: dead.length, bytes };

  const { keepVersions, always } = input.lfs ?? {};
  if (!input.lfs || !(garbage || keepVersions || always)) return { garbage, pointed: undefined };
  const pointers = new Pointers(reader);
  const pointed = new Map<string, 'needed' | 'superseded' | 'unreachable'>();
  for (const oid of pointers.among(dead)) pointed.set(oid, 'unreachable');
  for (const oid of pointers.among(live)) pointed.set(oid, keepVersions ? 'superseded' : 'needed');
  if (keepVersions) {
    // History that was forced away is left whole, until the time to restore it has passed.
    const history = reach(reader, refs);
    const forcedAway = [...live].filter((row) => !history.has(row));
    const needed = [
      currentVersions(reader, pointers, history, keepVersions),
      pointers.among(forcedAway),
      pointers.inSnapshots([...refs, ...tips.filter((tip) => !history.has(tip))]),
    ];
    for (const oids of needed) for (const oid of oids) pointed.set(oid, 'needed');
  }
  return { garbage, pointed };
}

export interface ResurveyInput {
  /** Those of the survey. */
  readonly tips: Uint8Array;
  /** What refs have been set to since then. */
  readonly newTips: Uint8Array;
  /** The number of the first pack that has come since then. */
  readonly firstNewPack: number;
  readonly listsPointers: boolean;
}

/** What has happened since a survey: whether any of its garbage is needed after all, and which LFS objects are. */
export function resurvey(
  workspace: Workspace,
  input: ResurveyInput,
): { needsGarbage: boolean; needed: Set<string> } {
  const { table, reader } = workspace;
  const { first } = table.rowsOf(input.firstNewPack);
  const live = reach(reader, workspace.rowsIfStored(input.tips));
  const newTips = workspace.rowsIfStored(input.newTips);
  // Whatever a stored object refers to has to be stored, whether or not a ref reaches it.
  const arrived = Array.from({ length: table.rowCount - first }, (_, index) =>
    table.canonical(first + index),
  ).filter((row) => row >= first);
  const linked = reach(reader, [...newTips, ...arrived.filter((row) => table.hasLinks(row))], (row) =>
    live.has(row),
  );
  const rest = reach(
    reader,
    arrived.filter((row) => !linked.has(row)),
    (row) => live.has(row),
  );
  const needsGarbage = [...linked, ...rest].some((row) => row < first);
  if (!input.listsPointers) return { needsGarbage, needed: new Set() };

  const pointers = new Pointers(reader);
  const changes = arrived.flatMap((row) => linksOf(table, row));
  return { needsGarbage, needed: new Set([...pointers.among(changes), ...pointers.inSnapshots(newTips)]) };
}
