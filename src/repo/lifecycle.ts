// Creating, moving and deleting repositories.

import { repositoryNotFound, requireSignIn } from '../accounts/authorize.js';
import type { Caller } from '../accounts/caller.js';
import { GitpailError, hasCode, quote } from '../errors.js';
import { admit, draftRepository, openToAdminister, type RepositoryServices } from './access.js';
import type { Admission } from './admission.js';
import { nameTaken } from './catalog.js';
import { bytesOf } from './ledger.js';
import { checkAddress, parseName, type RepositoryName } from './name.js';
import type { Repository } from './repositories.js';
import { describe } from './settings.js';
import { type ListedView, type RepositoryView, showListed, showRepository } from './views.js';

export interface NewRepository {
  readonly name: RepositoryName;
  readonly private: boolean;
  /** Puts something in the repository before anyone can see it. */
  readonly fill?: ((draft: Repository) => Promise<void>) | undefined;
}

export async function createRepository(
  services: RepositoryServices,
  caller: Caller,
  request: NewRepository,
): Promise<RepositoryView> {
  const { name, fill } = request;
  for (let attempt = 1; ; attempt++) {
    const { repository, publish } = await draftRepository(services, caller, name, request.private);
    // Publishing would find this out too, but only after a draft had been stored for nothing.
    if (await services.repositories.find(name, { accept: async () => true, maxAgeMs: 0 })) {
      throw nameTaken(name);
    }
    if (fill) await fill(repository);
    else await repository.transactions.commit({ actor: requireSignIn(caller), amend: () => ({}) });
    try {
      await publish();
      return showRepository(repository.manifest.state);
    } catch (error) {
      // The race that was lost may have been only for a new namespace.
      if (!hasCode(error, 'already-exists') || attempt === 2) throw error;
    }
  }
}

/** Renames a repository, or gives it to another owner. Its collaborators stay. */
export async function moveRepository(
  services: RepositoryServices,
  caller: Caller,
  from: RepositoryName,
  to: RepositoryName,
): Promise<RepositoryView> {
  return giveName(services, caller, await openToAdminister(services, caller, from), to);
}

/** The name is free at once. The data stays, and `undeleteRepository` brings it back. */
export async function deleteRepository(
  services: RepositoryServices,
  caller: Caller,
  name: RepositoryName,
): Promise<ListedView> {
  const admission = await openToAdminister(services, caller, name);
  const deletedAt = new Date().toISOString();
  await services.repositories.relist(admission, () => ({ deletedAt }));
  return showListed(describe(admission.repository.manifest.state.manifest));
}

/** `to` is needed if the old name has been taken, or the old owner deleted. */
export async function undeleteRepository(
  services: RepositoryServices,
  caller: Caller,
  id: string,
  to?: string,
): Promise<RepositoryView> {
  const { repositories, authorizer, directory } = services;
  await authorizer.authorize(caller, { on: 'self', need: 'read' });
  const found = (await repositories.list()).find((each) => each.id === id && each.deletedAt);
  // Having been public makes a deleted repository no less absent.
  await authorizer.authorize(caller, {
    on: 'repository',
    need: 'admin',
    repository: found && { ...found, private: true },
  });
  if (!found) throw repositoryNotFound();
  if (!to && (await directory.find(found.namespace))?.id !== found.owner) {
    throw new GitpailError(
      'conflict',
      `its owner ${quote(found.namespace)} has been deleted: give it a new name`,
    );
  }
  const admission = await admit(services, caller, await repositories.open(id));
  if (!admission.settings.deletedAt) throw repositoryNotFound();
  return giveName(services, caller, admission, to ? parseName(to, found.type) : found);
}

async function giveName(
  { repositories, authorizer, directory, quotas }: RepositoryServices,
  caller: Caller,
  admission: Admission,
  to: RepositoryName,
): Promise<RepositoryView> {
  const { repository, settings } = admission;
  checkAddress(to);
  if (to.type !== settings.type) {
    throw new GitpailError('bad-request', `a ${settings.type} cannot become a ${to.type}`);
  }
  // A collaborator from outside may not take the repository away, or learn by trying which names are taken.
  for (const name of new Set([settings.namespace, to.namespace])) {
    await authorizer.authorize(caller, { on: 'namespace', need: 'write', name });
  }
  const owner = await directory.find(to.namespace);
  if (!owner) throw new GitpailError('not-found', `there is no user or organisation ${quote(to.namespace)}`);

  const named = { namespace: owner.name, name: to.name, owner: owner.id, deletedAt: null };
  const countsAlready = settings.owner === owner.id && !settings.deletedAt;
  const { git, lfs } = bytesOf(repository.manifest.state.manifest);
  await quotas.charge(owner, repository, countsAlready ? 0 : git + lfs, () =>
    repositories.relist(admission, () => named, to),
  );
  return showRepository(repository.manifest.state);
}
