// A repository's settings: visibility, default branch, LFS rules, collaborators and protected refs.

import type { Caller } from '../accounts/caller.js';
import { type AccountRef, refTo, withGrant } from '../accounts/documents.js';
import { sameName } from '../accounts/name.js';
import { type GrantView, showGrants } from '../accounts/views.js';
import { GitpailError, quote } from '../errors.js';
import { fromText } from '../git/byte-string.js';
import { BRANCH_PREFIX, isValidRefName } from '../git/ref-name.js';
import { openRepository, openToAdminister, type RepositoryServices } from './access.js';
import { amendSettings } from './admission.js';
import { checkSuffixes } from './lfs-rules.js';
import type { RepositoryName } from './name.js';
import { parsePattern } from './protection.js';
import type { RefTable } from './ref-table.js';
import type { LfsSettings, Protection } from './settings.js';
import type { Amend } from './transaction.js';
import { type ProtectionView, type RepositoryView, showProtection, showRepository } from './views.js';

/** The manifest holds them, and is read all the time. An organisation has room for more people. */
const MAX_COLLABORATORS = 200;
const MAX_PROTECTIONS = 100;

export interface SettingsChange {
  readonly private?: boolean | undefined;
  readonly defaultBranch?: string | undefined;
  /** Null gives a setting back to the server. */
  readonly lfs?: { readonly [Name in keyof LfsSettings]?: LfsSettings[Name] | null };
}

export async function updateSettings(
  services: RepositoryServices,
  caller: Caller,
  name: RepositoryName,
  change: SettingsChange,
): Promise<RepositoryView> {
  const admission = await openToAdminister(services, caller, name);
  const { private: isPrivate, defaultBranch } = change;
  const lfs = checkLfsChange(change.lfs);
  const amend: Amend = (settings, refs) => ({
    ...(isPrivate !== undefined && { private: isPrivate }),
    ...(defaultBranch !== undefined && { head: headFor(defaultBranch, refs) }),
    ...(lfs && { lfs: { ...settings.lfs, ...lfs } }),
  });
  if (isPrivate !== undefined) await services.repositories.relist(admission, amend);
  else if (defaultBranch !== undefined || lfs) await amendSettings(admission, amend);
  return showRepository(admission.repository.manifest.state);
}

/** The settings to replace, or undefined if there are none. */
function checkLfsChange({
  thresholdBytes,
  keepVersions,
  suffixes,
}: SettingsChange['lfs'] = {}): LfsSettings | undefined {
  const change = {
    ...(thresholdBytes !== undefined && { thresholdBytes: thresholdBytes ?? undefined }),
    ...(keepVersions !== undefined && { keepVersions: keepVersions ?? undefined }),
    ...(suffixes !== undefined && { suffixes: suffixes ? checkSuffixes(suffixes) : undefined }),
  };
  return Object.keys(change).length > 0 ? change : undefined;
}

/** The branch must exist, unless there is none yet. */
function headFor(branch: string, refs: RefTable): string {
  const head = BRANCH_PREFIX + fromText(branch);
  const [anyBranch] = refs.list(BRANCH_PREFIX);
  if (anyBranch ? refs.get(head) : isValidRefName(head) && head.length <= 1024) return head;
  throw new GitpailError('bad-request', `the repository has no branch ${quote(branch)}`);
}

export async function listCollaborators(
  services: RepositoryServices,
  caller: Caller,
  name: RepositoryName,
): Promise<GrantView[]> {
  const { manifest } = await openRepository(services, caller, name, 'write');
  return showGrants(manifest.state.manifest.settings.collaborators);
}

/** Adds a collaborator, or changes their role. */
export async function setCollaborator(
  services: RepositoryServices,
  caller: Caller,
  name: RepositoryName,
  { user, role }: GrantView,
): Promise<GrantView> {
  const admission = await openToAdminister(services, caller, name);
  const account = await services.directory.require('user', user);
  await services.repositories.relist(admission, (settings) => {
    const collaborators = withGrant(settings.collaborators, account, role);
    return { collaborators: atMost(MAX_COLLABORATORS, 'collaborators', collaborators) };
  });
  return { user: account.name, role };
}

export async function removeCollaborator(
  services: RepositoryServices,
  caller: Caller,
  name: RepositoryName,
  user: string,
): Promise<void> {
  const admission = await openToAdminister(services, caller, name);
  await services.repositories.relist(admission, ({ collaborators }) => ({
    collaborators: without(
      collaborators,
      (each) => sameName(each.name, user),
      `${quote(user)} is not a collaborator`,
    ),
  }));
}

export async function listProtections(
  services: RepositoryServices,
  caller: Caller,
  name: RepositoryName,
): Promise<ProtectionView[]> {
  const { manifest } = await openRepository(services, caller, name, 'write');
  // A deleted user's name must not be shown, and so be put back by someone who edits the rule.
  const stillThere = async (user: AccountRef) =>
    (await services.directory.find(user.name))?.id === user.id ? [user] : [];
  const current = async (rule: Protection) => ({
    ...rule,
    pushers: rule.pushers && (await Promise.all(rule.pushers.map(stillThere))).flat(),
  });
  return (await Promise.all(manifest.state.manifest.settings.protections.map(current))).map(showProtection);
}

/** Adds a rule, or replaces the one with the same pattern. */
export async function protect(
  services: RepositoryServices,
  caller: Caller,
  name: RepositoryName,
  request: ProtectionView,
): Promise<ProtectionView> {
  const admission = await openToAdminister(services, caller, name);
  const pattern = parsePattern(request.pattern);
  const users =
    request.pushers &&
    (await Promise.all(request.pushers.map((user) => services.directory.require('user', user))));
  const rule = {
    pattern,
    allowForce: request.allowForce,
    allowDelete: request.allowDelete,
    pushers: users?.map(refTo) ?? null,
  };
  await amendSettings(admission, ({ protections }) => ({
    protections: atMost(MAX_PROTECTIONS, 'rules', [
      ...protections.filter((each) => each.pattern !== pattern),
      rule,
    ]),
  }));
  return showProtection(rule);
}

export async function unprotect(
  services: RepositoryServices,
  caller: Caller,
  name: RepositoryName,
  text: string,
): Promise<void> {
  const admission = await openToAdminister(services, caller, name);
  const pattern = parsePattern(text);
  await amendSettings(admission, ({ protections }) => ({
    protections: without(
      protections,
      (each) => each.pattern === pattern,
      `there is no rule for ${quote(text)}`,
    ),
  }));
}

function atMost<T>(limit: number, what: string, items: T[]): T[] {
  if (items.length <= limit) return items;
  throw new GitpailError('conflict', `a repository can have at most ${limit} ${what}`);
}

function without<T>(items: readonly T[], matches: (item: T) => boolean, ifNone: string): T[] {
  if (!items.some(matches)) throw new GitpailError('not-found', ifNone);
  return items.filter((item) => !matches(item));
}
