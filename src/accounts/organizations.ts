import { GitpailError, quote } from '../errors.js';
import { uniqueId } from '../store/store.js';
import { requireSignIn } from './authorize.js';
import type { Caller } from './caller.js';
import { type Directory, nameTaken } from './directory.js';
import { type AccountRef, type Grant, type Organization, withGrant } from './documents.js';
import { checkNamespace, sameName } from './name.js';
import { type Page, type PageRequest, pageOf } from './page.js';
import type { Role } from './roles.js';
import type { AccountServices } from './services.js';
import { type GrantView, type ProfileView, showGrants, showProfile } from './views.js';

export function newOrganization(name: string, members: Grant[] = []): Organization {
  return { kind: 'organization', id: uniqueId(), name, createdAt: new Date().toISOString(), members };
}

/** Its founder becomes its admin. */
export async function createOrganization(
  services: AccountServices,
  caller: Caller,
  name: string,
): Promise<ProfileView> {
  const { authorizer, directory } = services;
  await authorizer.authorize(caller, { on: 'self', need: 'write' });
  checkNamespace(name);
  const founder = requireSignIn(caller);
  if (await directory.find(name)) throw nameTaken(name);
  await pointAt(directory, founder, name);
  return showProfile(await directory.create(newOrganization(name, withGrant([], founder, 'admin'))));
}

export async function listOrganizations(
  services: AccountServices,
  caller: Caller,
  page: PageRequest,
): Promise<Page<ProfileView>> {
  await services.authorizer.authorize(caller, { on: 'server', need: 'read' });
  const organizations = await services.directory.list('organization', page.cursor, page.limit + 1);
  return pageOf(organizations, page.limit, ({ name }) => name.toLowerCase(), showProfile);
}

export async function deleteOrganization(
  services: AccountServices,
  caller: Caller,
  name: string,
): Promise<void> {
  const organization = await open(services, caller, name, 'admin');
  await services.holdings.requireNone(organization);
  await services.directory.remove(organization);
}

export async function listMembers(
  services: AccountServices,
  caller: Caller,
  name: string,
): Promise<GrantView[]> {
  return showGrants((await open(services, caller, name, 'read')).members);
}

/** Adds a member, or changes their role. */
export async function setMember(
  services: AccountServices,
  caller: Caller,
  name: string,
  { user, role }: GrantView,
): Promise<GrantView> {
  const organization = await open(services, caller, name, 'admin');
  const member = await services.directory.require('user', user);
  await pointAt(services.directory, member, organization.name);
  await changeMember(services, caller, organization, member, role);
  return { user: member.name, role };
}

/** Any member may leave. */
export async function removeMember(
  services: AccountServices,
  caller: Caller,
  name: string,
  user: string,
): Promise<void> {
  await services.authorizer.authorize(caller, { on: 'self', need: 'write' });
  const organization = await open(
    services,
    caller,
    name,
    sameName(requireSignIn(caller).name, user) ? 'read' : 'admin',
  );
  const members = organization.members.filter((member) => sameName(member.name, user));
  if (members.length === 0) {
    throw new GitpailError('not-found', `${quote(user)} is not a member of ${organization.name}`);
  }
  for (const member of members) await changeMember(services, caller, organization, member, undefined);
}

async function open({ authorizer, directory }: AccountServices, caller: Caller, name: string, need: Role) {
  await authorizer.authorize(caller, { on: 'namespace', need, name });
  return directory.require('organization', name);
}

async function changeMember(
  { directory }: AccountServices,
  caller: Caller,
  organization: Organization,
  member: AccountRef,
  role: Role | undefined,
): Promise<void> {
  const hasAdmin = (members: Grant[]) => members.some((each) => each.role === 'admin');
  await directory.change('organization', organization, (current) => {
    const members = withGrant(current.members, member, role);
    if (hasAdmin(current.members) && !hasAdmin(members) && !caller?.admin) {
      throw new GitpailError(
        'conflict',
        `organisation ${current.name} would have no admin: make someone else one first`,
      );
    }
    return { ...current, members };
  });
}

/** Done before the membership itself, so that none ever exists that the user's document does not lead to. */
async function pointAt(directory: Directory, user: AccountRef, organization: string): Promise<void> {
  const name = organization.toLowerCase();
  await directory.change('user', user, (current) =>
    current.organizations.includes(name)
      ? current
      : { ...current, organizations: [...current.organizations, name] },
  );
}
