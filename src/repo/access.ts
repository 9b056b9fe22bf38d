// From a caller and an address to a repository that the caller may use. Every transport comes through here.

import { type Authorizer, repositoryNotFound, requireSignIn } from '../accounts/authorize.js';
import type { Caller } from '../accounts/caller.js';
import { type Directory, PERMISSION_CACHE_MS } from '../accounts/directory.js';
import type { Account } from '../accounts/documents.js';
import { newOrganization } from '../accounts/organizations.js';
import type { Role } from '../accounts/roles.js';
import { GitpailError, hasCode } from '../errors.js';
import type { Admission } from './admission.js';
import { checkAddress, foldName, type RepositoryAddress, type RepositoryName } from './name.js';
import type { PushTarget } from './push.js';
import { ownerOf, type Quotas } from './quotas.js';
import type { Repositories, Repository } from './repositories.js';
import { describe, newSettings } from './settings.js';
import { retag } from './tags.js';

/** Each job on repositories takes these, then the caller, whom it authorises. */
export interface RepositoryServices {
  readonly repositories: Repositories;
  readonly directory: Directory;
  readonly authorizer: Authorizer;
  readonly quotas: Quotas;
}

/** `maxAgeMs` is how old the repository's state may be. Anything that shows refs or objects needs zero. */
export async function openRepository(
  services: RepositoryServices,
  caller: Caller,
  address: RepositoryAddress,
  need: Role,
  maxAgeMs = 0,
): Promise<Repository> {
  const repository = await findRepository(services, caller, address, need, maxAgeMs);
  if (!repository) throw repositoryNotFound();
  return repository;
}

export async function openToAdminister(
  services: RepositoryServices,
  caller: Caller,
  name: RepositoryName,
): Promise<Admission> {
  const repository = await openRepository(services, caller, name, 'admin');
  const admission = await admit(services, caller, repository);
  if (admission.settings.deletedAt || foldName(admission.settings) !== foldName(name)) {
    throw repositoryNotFound();
  }
  return admission;
}

export async function admit(
  { authorizer }: RepositoryServices,
  caller: Caller,
  repository: Repository,
): Promise<Admission> {
  const { manifest } = repository.manifest.state;
  await authorizer.authorize(caller, { on: 'repository', need: 'admin', repository: describe(manifest) });
  return { repository, actor: requireSignIn(caller), settings: manifest.settings };
}

/** Undefined if there is none that the caller may know of. */
async function findRepository(
  { repositories, authorizer }: RepositoryServices,
  caller: Caller,
  address: RepositoryAddress,
  need: Role,
  maxAgeMs: number,
): Promise<Repository | undefined> {
  // What is refused whatever the repository costs no request.
  authorizer.screen(caller, need);
  const repository = await repositories.find(address, {
    accept: (each) => authorizer.has(caller, 'read', each),
    maxAgeMs,
  });
  if (repository) await authorizeOn(authorizer, caller, repository, need, maxAgeMs);
  return repository;
}

/** A yes may come from a state that is `maxAgeMs` old; a no is checked against the store. */
async function authorizeOn(
  authorizer: Authorizer,
  caller: Caller,
  { manifest }: Repository,
  need: Role,
  maxAgeMs: number,
) {
  if (await authorizer.has(caller, need, describe(manifest.state.manifest))) return;
  const state = maxAgeMs > 0 ? await manifest.refresh() : manifest.state;
  await authorizer.authorize(caller, { on: 'repository', need, repository: describe(state.manifest) });
}

/** A repository that is yet to be filled, and the step that makes it exist. */
export interface Draft {
  readonly repository: Repository;
  /** Fails with `already-exists` if another has taken the name. */
  publish(): Promise<void>;
  isNew(): boolean;
}

/** An admin of the server may use a namespace that nobody has. It then becomes an organisation. */
export async function draftRepository(
  { repositories, directory, authorizer }: RepositoryServices,
  caller: Caller,
  name: RepositoryName,
  isPrivate = true,
): Promise<Draft> {
  checkAddress(name);
  await authorizer.authorize(caller, { on: 'namespace', need: 'write', name: name.namespace });
  const existing = await directory.consult(name.namespace, (account) => account);
  const owner: Account = existing ?? newOrganization(name.namespace);
  const repository = repositories.draft(newSettings(name, owner, isPrivate));
  let published = false;
  return {
    repository,
    isNew: () => published,
    async publish() {
      if (!existing) await directory.create(owner);
      else if ((await directory.find(owner.name))?.id !== owner.id) {
        throw new GitpailError(
          'conflict',
          `${owner.name} has been deleted, so the repository was not created`,
        );
      }
      await repositories.publish(repository);
      published = true;
    },
  };
}

/** For a repository that exists. `identify` is asked again before the commit, since an upload can outlast its rights. */
export async function openToWrite(
  services: RepositoryServices,
  identify: () => Promise<Caller>,
  address: RepositoryAddress,
): Promise<PushTarget> {
  const actor = requireSignIn(await identify());
  const repository = await openRepository(services, actor, address, 'write');
  return {
    ...stepsFor(services, identify, repository),
    actor,
    reopen: () => openToWrite(services, identify, address),
  };
}

function stepsFor(
  { authorizer, quotas, repositories }: RepositoryServices,
  identify: () => Promise<Caller>,
  repository: Repository,
): Omit<PushTarget, 'actor' | 'reopen'> {
  return {
    repository,
    async confirm() {
      await repository.manifest.refresh(PERMISSION_CACHE_MS);
      await authorizeOn(authorizer, await identify(), repository, 'write', PERMISSION_CACHE_MS);
    },
    charge: (size, work) => quotas.charge(ownerOf(repository), repository, size, work),
    publish: async () => {},
    retag: (packs) => retag(repositories, packs, repository),
  };
}

/** The same, but for a name that is free it gives a draft. */
export async function openForPush(
  services: RepositoryServices,
  identify: () => Promise<Caller>,
  address: RepositoryAddress,
  maxAgeMs: number,
): Promise<PushTarget> {
  const { authorizer } = services;
  const actor = requireSignIn(await identify());
  checkAddress(address);
  const reopen = () => openForPush(services, identify, address, 0);

  const repository = await findRepository(services, actor, address, 'write', maxAgeMs);
  if (repository) return { ...stepsFor(services, identify, repository), actor, reopen };

  const draft = await draftRepository(services, actor, { ...address, type: address.type ?? 'model' }).catch(
    (error) => {
      if (!hasCode(error, 'forbidden')) throw error;
      throw new GitpailError(
        'no-repository',
        `repository not found, and it cannot be created: ${error.message}`,
      );
    },
  );
  const confirm = async () =>
    authorizer.authorize(await identify(), { on: 'namespace', need: 'write', name: address.namespace });
  return { ...stepsFor(services, identify, draft.repository), ...draft, actor, confirm, reopen };
}
