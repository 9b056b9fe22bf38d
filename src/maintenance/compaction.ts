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

/** The packs that are due to be merged: the last ones, if there are at least `fewest`. */
export function dueForMerging(packs: readonly PackRecord[], fewest: number): readonly PackRecord[] {
  let later = packs.reduce((sum, { size }) => sum + size, 0);
  for (const [index, { size }] of packs.entries()) {
    later -= size;
    if (size < RATIO * later) return packs.length - index >= fewest ? packs.slice(index) : [];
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
  const state = await repository.manifest.refresh();
  const { epoch, packs: all } = state.manifest;
  const due = dueForMerging(all, fewest);
  if (due.length === 0) return 0;
  const replacement = await repack({ packs, state, signal }, all.length - due.length);
  const outcome = await repository.transactions.commit({ upkeep: 'merge', epoch, packs: replacement });
  return outcome === 'check-again' ? 0 : due.length;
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
