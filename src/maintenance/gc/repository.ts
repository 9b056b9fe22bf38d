// What gc does with one folder under repos/.

import { setTimeout as sleep } from 'node:timers/promises';
import { keys } from '../../repo/documents.js';
import { foldName, showAddress } from '../../repo/name.js';
import { DRAFT_LIFETIME_MS, type Repository } from '../../repo/repositories.js';
import type { Described } from '../../repo/settings.js';
import { NoManifest } from '../../repo/state.js';
import { LEASE_MS, underLease } from '../../store/lease.js';
import type { Listed } from '../../store/store.js';
import { compact, dueForMerging } from '../compaction.js';
import { gather } from '../listing.js';
import { hasPassed } from './policy.js';
import { prune } from './prune.js';
import { type Run, sizeOfAll } from './run.js';
import { sweep } from './sweep.js';

/** Long enough for the lease of a process that was killed to run out. */
const LEASE_TRIES = 20;

export interface Folder {
  readonly id: string;
  readonly files: readonly Listed[];
  /** The catalog, as it was before the files were listed. */
  readonly catalog: ReadonlyMap<string, Described>;
}

/** Returns the repository, unless it has been removed. */
export async function tendRepository(run: Run, folder: Folder): Promise<Repository | undefined> {
  const { repositories, store } = run.services;
  const repository = await repositories.inspect(folder.id);
  if (!repository) return void (await tendRemains(run, folder));
  const { purged, sequence, settings } = repository.manifest.state.manifest;
  const { deletedAt } = settings;

  if (
    purged ||
    (deletedAt && hasPassed(run.policy.restoreWindowMs, deletedAt) && run.isPastGrace(deletedAt))
  ) {
    return (await purge(run, repository, folder)) ? undefined : repository;
  }
  if (!folder.catalog.has(folder.id))
    return (await tendNameless(run, repository, folder)) ? undefined : repository;
  if (!deletedAt) await shrink(run, repository);
  const hasChanged = repository.manifest.state.manifest.sequence !== sequence;
  await sweep(run, repository, hasChanged ? await gather(store.list(keys.folder(folder.id))) : folder.files);
  return repository;
}

/** Under the lease of compaction, which would otherwise replace the very packs that are being pruned. */
async function shrink(run: Run, repository: Repository): Promise<void> {
  const { services, signal } = run;
  const { id, settings } = repository.manifest.state.manifest;
  async function work(): Promise<void> {
    const hindrance = await prune(run, repository);
    if (hindrance) run.note(showAddress(settings), `${hindrance}, so its garbage is left for the next gc`);
    const due = dueForMerging(repository.manifest.state.manifest.packs, 2);
    run.count(
      'mergedPacks',
      run.dryRun ? due.length : await compact(services, repository, 2, signal),
      sizeOfAll(due),
    );
  }

  if (run.dryRun) return work();
  for (let tries = 0; tries < LEASE_TRIES; tries++) {
    if (await underLease(services.store, keys.lease(id), work)) return;
    await sleep(LEASE_MS / (LEASE_TRIES - 5), undefined, { signal });
  }
  run.note(showAddress(settings), 'another process is compacting it, so its garbage is left for the next gc');
}

/** The manifest is emptied first and deleted last, so that a later gc can tell what a killed one was doing. */
async function purge(run: Run, repository: Repository, folder: Folder): Promise<boolean> {
  const { manifest: file } = repository;
  if (!run.dryRun) {
    const { purged, settings } = file.state.manifest;
    if (!purged) await run.commit(repository, { upkeep: 'purge', deletedAt: settings.deletedAt ?? '' });
    if (!file.state.manifest.purged) return false;
    await run.services.repositories.unlist(file.state.manifest);
  }
  await removeFolder(run, folder);
  run.count('repositories', 1, sizeOfAll(folder.files));
  return true;
}

/**
 * A first push leaves such a repository if it dies or loses the race for its name. But so would the loss of a part
 * of the catalog, so it is removed only if it had one write and its name belongs to another.
 */
async function tendNameless(run: Run, repository: Repository, folder: Folder): Promise<boolean> {
  const { sequence, settings } = repository.manifest.state.manifest;
  if (!isAbandoned(folder)) return false;
  const lostItsName = [...folder.catalog.values()].some((other) => foldName(other) === foldName(settings));
  if (sequence > 1 || !lostItsName) {
    run.note(
      keys.folder(folder.id),
      `it calls itself ${showAddress(settings)} but is not in the catalog, and was left alone`,
    );
    return false;
  }
  await removeFolder(run, folder);
  run.count('unusedFiles', folder.files.length, sizeOfAll(folder.files));
  return true;
}

async function tendRemains(run: Run, folder: Folder): Promise<void> {
  // Another gc may have purged it since the catalog was read.
  if (folder.catalog.has(folder.id) && (await run.services.repositories.has(folder.id)))
    throw new NoManifest(folder.id);
  if (!isAbandoned(folder)) return;
  await removeFolder(run, folder);
  run.count('unusedFiles', folder.files.length, sizeOfAll(folder.files));
}

function isAbandoned({ files }: Folder): boolean {
  return files.every(({ modifiedAt }) => hasPassed(DRAFT_LIFETIME_MS, modifiedAt));
}

async function removeFolder(run: Run, { id, files }: Folder): Promise<void> {
  await run.delete(files.filter(({ key }) => key !== keys.manifest(id)));
  await run.delete(files.filter(({ key }) => key === keys.manifest(id)));
  if (!run.dryRun) await run.services.store.tidy(keys.folder(id));
}
