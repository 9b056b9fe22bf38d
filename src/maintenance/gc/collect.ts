// gc from start to end. Every step leaves the store whole, so it may be killed anywhere, or run beside itself.

import { keys, REPOSITORIES_PREFIX } from '../../repo/documents.js';
import { showAddress } from '../../repo/name.js';
import { LEDGERS_PREFIX } from '../../repo/quotas.js';
import { idSchema } from '../../store/document.js';
import type { Listed } from '../../store/store.js';
import { foldersUnder } from '../listing.js';
import type { MaintenanceServices } from '../services.js';
import { deleteUnheld, WantedObjects } from './lfs.js';
import { deleteUploads, deleteXorbs } from './litter.js';
import type { GcReport } from './report.js';
import { tendRepository } from './repository.js';
import { type GcRequest, Run } from './run.js';

/** It authorises nothing. */
export async function collectGarbage(services: MaintenanceServices, request: GcRequest): Promise<GcReport> {
  const run = new Run(services, request);
  const wanted = new WantedObjects();
  if (await tendRepositories(run, wanted)) await run.attempt('LFS objects', () => deleteUnheld(run, wanted));
  else run.note('LFS objects', 'none was deleted, because a repository that could not be read may hold any');
  await run.attempt('uploads', () => deleteUploads(run));
  await run.attempt('xorbs', () => deleteXorbs(run));
  if (!run.dryRun) await run.attempt('quotas', () => recountQuotas(run));
  return run.report();
}

/** Returns whether `wanted` is complete. */
async function tendRepositories(run: Run, wanted: WantedObjects): Promise<boolean> {
  const { store, repositories } = run.services;
  const catalog = new Map((await repositories.list()).map((each) => [each.id, each]));
  const unseen = new Set(catalog.keys());
  let isComplete = true;

  async function tend(id: string, files: readonly Listed[]): Promise<void> {
    const listing = catalog.get(id);
    const subject = listing ? showAddress(listing) : keys.folder(id);
    let isThere = true;
    // What cannot be compacted may still say which LFS objects it holds.
    await run.attempt(subject, async () => {
      isThere = (await tendRepository(run, { id, files, catalog })) !== undefined;
    });
    if (!isThere) return;
    const repository = await repositories.inspect(id).catch(() => undefined);
    isComplete &&=
      repository !== undefined && (await run.attempt(subject, () => wanted.addFrom(run, repository)));
  }

  for await (const { name, files } of foldersUnder(store, REPOSITORIES_PREFIX)) {
    unseen.delete(name);
    if (idSchema.safeParse(name).success) await tend(name, files);
  }
  for (const id of unseen) await tend(id, []);
  return isComplete;
}

/** A namespace with no ledger is counted when it first needs one. */
async function recountQuotas(run: Run): Promise<void> {
  const { store, quotas } = run.services;
  for await (const { key } of store.list(LEDGERS_PREFIX)) {
    const id = key.slice(LEDGERS_PREFIX.length, -'.json'.length);
    if (idSchema.safeParse(id).success) await run.attempt(key, () => quotas.recount({ id }));
  }
}
