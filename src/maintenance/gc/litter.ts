// Deletes what uploads leave behind.
import { PREFIXES } from '../../lfs/keys.js';
import { closingOf, XORBS_PREFIX } from '../../lfs/xorb-windows.js';
import type { Listed } from '../../store/store.js';
import { inBatches } from '../listing.js';
import { hasPassed } from './policy.js';
import { type Run, sizeOfAll } from './run.js';

/** Any write at all is unfinished for a moment, so those are left for this long even with no grace period. */
const SHORTEST_GRACE_MS = 3600_000;

export async function deleteUploads(run: Run): Promise<void> {
  const isOld = (since: number) => hasPassed(Math.max(SHORTEST_GRACE_MS, run.policy.graceMs), since);
  await deleteUnder(run, PREFIXES.pieces, 'uploads', ({ modifiedAt }) => run.isPastGrace(modifiedAt));
  await deleteUnder(run, 'probes/', 'uploads', ({ modifiedAt }) => isOld(modifiedAt));
  for await (const write of run.services.store.unfinished()) {
    if (!isOld(write.modifiedAt)) continue;
    if (!run.dryRun) await write.discard();
    run.count('uploads', 1, 0);
  }
}

/** A client counts on every xorb that it has sent for as long as their window is open. */
export async function deleteXorbs(run: Run): Promise<void> {
  const closed = new Set<string>();
  await deleteUnder(run, XORBS_PREFIX, 'xorbs', ({ key }) => {
    const [, window = ''] = key.split('/');
    const isClosed = Date.now() > closingOf(Number(window)) + run.policy.graceMs;
    if (isClosed) closed.add(window);
    return isClosed;
  });
  if (!run.dryRun) for (const window of closed) await run.services.store.tidy(`${XORBS_PREFIX}${window}/`);
}

async function deleteUnder(
  run: Run,
  prefix: string,
  kind: 'uploads' | 'xorbs',
  isDue: (file: Listed) => boolean,
): Promise<void> {
  for await (const batch of inBatches(run.services.store.list(prefix))) {
    const due = batch.filter(isDue);
    await run.delete(due);
    run.count(kind, due.length, sizeOfAll(due));
  }
}
