/**
 * What compaction and gc do to a manifest. None of it changes a ref.
 *
 * A writer works from one state and commits to a later one. That is sound while nothing has been taken away, so
 * whatever takes away raises the *epoch*, and a transaction that was prepared in an earlier one is refused.
 */
import { type LfsRecord, NO_LFS_OBJECTS, type PackRecord } from './documents.js';
import { LfsTable } from './lfs-table.js';
import type { Draft } from './manifest-file.js';
import { RefTable } from './ref-table.js';

/** A run of packs, and the stored pack that is to take its place. */
export interface Replacement {
  readonly old: readonly PackRecord[];
  readonly by: PackRecord | undefined;
}

export type Upkeep =
  /** The new pack has all the objects of the old ones. */
  | { readonly upkeep: 'merge'; readonly epoch: number; readonly packs: Replacement }
  /** Nothing that it drops was needed at `sequence`. */
  | {
      readonly upkeep: 'prune';
      readonly sequence: number;
      readonly packs: Replacement | undefined;
      readonly released: readonly LfsRecord[];
    }
  /** Afterwards, no writer that is under way can commit what it has stored or claimed. */
  | { readonly upkeep: 'fence' }
  /** Empties a repository for good, provided that it has stayed deleted since then. */
  | { readonly upkeep: 'purge'; readonly deletedAt: string };

/** False if the draft is not as the upkeep expects, and has been left alone. */
export function applyUpkeep(draft: Draft, change: Upkeep): boolean {
  switch (change.upkeep) {
    case 'merge':
      return draft.epoch === change.epoch && replacePacks(draft, change.packs);
    case 'prune':
      if (draft.changed || draft.sequence !== change.sequence) return false;
      if (change.packs && !replacePacks(draft, change.packs)) return false;
      draft.lfs = draft.lfs?.with(change.released);
      break;
    case 'purge':
      if (draft.settings.deletedAt !== change.deletedAt) return false;
      Object.assign(draft, {
        purged: true,
        refs: new RefTable(),
        packs: [],
        lfs: new LfsTable(NO_LFS_OBJECTS, []),
      });
      break;
  }
  draft.epoch++;
  return true;
}

export function placeOfRun(packs: readonly PackRecord[], run: readonly PackRecord[]): number | undefined {
  const start = packs.findIndex(({ id }) => id === run[0]?.id);
  return run.every(({ id }, index) => packs[start + index]?.id === id) && start >= 0 ? start : undefined;
}

function replacePacks(draft: Draft, { old, by }: Replacement): boolean {
  const start = placeOfRun(draft.packs, old);
  if (start === undefined) return false;
  draft.packs = draft.packs.toSpliced(start, old.length, ...(by ? [by] : []));
  return true;
}
