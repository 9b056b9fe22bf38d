// Deletes the LFS objects that no repository holds.
import { Claims } from '../../lfs/claims.js';
import { keys, oidIn, PREFIXES } from '../../lfs/keys.js';
import type { LfsRecord } from '../../repo/documents.js';
import type { Repository } from '../../repo/repositories.js';
import { inBatches } from '../listing.js';
import type { Run } from './run.js';

/** One that was released is kept for a grace period too, for the downloads under way. */
const isWanted = (run: Run, record: LfsRecord | undefined) =>
  record !== undefined && !(record.collected && run.isPastGrace(record.time));

/** The objects that repositories want, in 8 bytes each. Two that begin alike only keep garbage. */
export class WantedObjects {
  readonly #runs: Float64Array[] = [];
  #sorted: Float64Array | undefined;

  async addFrom(run: Run, { manifest }: Repository): Promise<void> {
    const wanted = [...(await manifest.lfsTable()).records()].filter((record) => isWanted(run, record));
    this.#runs.push(Float64Array.from(wanted, ({ oid }) => prefixOf(oid)));
  }

  has(oid: string): boolean {
    this.#sorted ??= new Float64Array(this.#runs.flatMap((each) => [...each])).sort();
    const prefix = prefixOf(oid);
    let low = 0;
    for (let high = this.#sorted.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if ((this.#sorted[middle] ?? 0) < prefix) low = middle + 1;
      else high = middle;
    }
    return this.#sorted[low] === prefix;
  }
}

const prefixOf = (oid: string) => Number.parseInt(oid.slice(0, 13), 16);

/** `wanted` is from the manifests, so a list of claims that has been lost costs no object. */
export async function deleteUnheld(run: Run, wanted: WantedObjects): Promise<void> {
  const { store } = run.services;
  async function forUnwanted(kind: 'object' | 'claims', work: (oid: string, size: number) => Promise<void>) {
    for await (const batch of inBatches(store.list(PREFIXES[kind]))) {
      await run.forEach(batch, async ({ key, size, modifiedAt }) => {
        const oid = oidIn(kind, key);
        if (oid && run.isPastGrace(modifiedAt) && !wanted.has(oid)) await work(oid, size);
      });
    }
  }
  await forUnwanted('object', async (oid, size) => {
    if (await deleteIfUnclaimed(run, oid)) run.count('lfsObjects', 1, size);
  });
  // A gc that is killed can leave the list of an object that is gone.
  await forUnwanted('claims', async (oid) => {
    if (!run.dryRun && (await store.sizeOf(keys.object(oid))) === undefined)
      await deleteIfUnclaimed(run, oid);
  });
}

/** The claims are for what writers have done since `wanted` was made, or are doing now. */
async function deleteIfUnclaimed(run: Run, oid: string): Promise<boolean> {
  const { store, repositories } = run.services;
  const claims = new Claims(store, oid);
  const seen = await claims.read();
  for (const [id, { time, epoch }] of Object.entries(seen.claims)) {
    if (!run.isPastGrace(time)) return false;
    if (run.dryRun) continue;
    const repository = await repositories.inspect(id);
    if (!repository || repository.manifest.state.manifest.purged) continue;
    if (repository.manifest.state.manifest.epoch <= epoch) await run.commit(repository, { upkeep: 'fence' });
    if (isWanted(run, (await repository.manifest.lfsTable()).find(oid))) return false;
  }
  return run.dryRun || claims.removeObject(seen);
}
