// Merges a repository's newest packs, so that their number follows the logarithm of its size.
import type { PackRecord } from '../repo/documents.js';
import type { Reading } from '../repo/fetch.js';
import type { Repository } from '../repo/repositories.js';
import type { Replacement } from '../repo/upkeep.js';
import type { MaintenanceServices } from './services.js';

/**
 * Each pack is kept this many times as large as all after it. A pack repeats the bases of its deltas, so this
 * bounds what is stored twice. The price is that a byte is rewritten about four times at each level.
 */
const RATIO = 8;
/** A pack of this size is not rewritten on a guess. */
const LARGE = 1024 * 1024;

/** The packs that are due to be merged: the last ones, if there are at least `fewest`. */
export function dueForMerging(
  packs: readonly PackRecord[],
  fewest: number,
  ratio = RATIO,
): readonly PackRecord[] {
  let later = packs.reduce((sum, { size }) => sum + size, 0);
  for (const [index, { size }] of packs.entries()) {
    later -= size;
    if (size < ratio * later) return packs.length - index >= fewest ? packs.slice(index) : [];
  }
  return [];
}

/** Returns how many packs were merged: none if another process changed them first. */
export async function compact(
  { packs }: Pick<MaintenanceServices, 'packs'>,
  repository: Repository,
  fewest: number,
  signal: AbortSignal,
): Promise<number> {
  let state = await repository.manifest.refresh();
  /** Leaves `state` as it would be with no other writer. */
  async function merge({ length }: readonly PackRecord[]): Promise<boolean> {
    const { epoch, packs: all } = state.manifest;
    const replacement = await repack({ packs, state, signal }, all.length - length);
    const after = [...all.slice(0, -length), ...(replacement.by ? [replacement.by] : [])];
    state = { ...state, manifest: { ...state.manifest, packs: after } };
    return (
      (await repository.transactions.commit({ upkeep: 'merge', epoch, packs: replacement })) !== 'check-again'
    );
  }

  const due = dueForMerging(state.manifest.packs, fewest);
  if (due.length === 0) return 0;
  // New packs are mostly repeated bases. Only once they have been merged is it known whether a large one is due too.
  const newest = (due[0]?.size ?? 0) < LARGE ? [] : dueForMerging(due, 2, 1);
  if (newest.length === 0 || newest.length === due.length) return (await merge(due)) ? due.length : 0;
  if (!(await merge(newest))) return 0;
  const rest = dueForMerging(state.manifest.packs, 2);
  return newest.length + (rest.length > 0 && (await merge(rest)) ? rest.length - 1 : 0);
}

/** Stores one pack in place of those from number `from` on. With `tips`, it has only what they reach. */
export function repack(
  { packs, state: { manifest }, signal }: Reading,
  from: number,
  tips?: Buffer,
): Promise<Replacement> {
  return packs.scratch.use(async (folder) => {
    const prepared = await packs.run(manifest, 'repack', { folder, from, tips }, signal);
    return { old: manifest.packs.slice(from), by: prepared && (await packs.store(manifest, prepared)) };
  });
}
