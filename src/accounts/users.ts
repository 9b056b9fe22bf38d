import { GitpailError, hasCode } from '../errors.js';
import { uniqueId } from '../store/store.js';
import type { Caller } from './caller.js';
import type { Directory } from './directory.js';
import { type User, withGrant } from './documents.js';
import { checkNamespace } from './name.js';
import { type Page, type PageRequest, pageOf } from './page.js';
import { hashPassword } from './password.js';
import type { AccountServices } from './services.js';
import { showUser, type UserView } from './views.js';

const ADMIN = 'admin';

export interface NewUser {
  readonly name: string;
  /** Without one, the user has only the tokens that an admin makes for them. */
  readonly password?: string | undefined;
  readonly admin?: boolean | undefined;
}

/** Authorises nothing: that is for the caller. */
export async function addUser(
  directory: Directory,
  { name, password, admin = false }: NewUser,
): Promise<User> {
  checkNamespace(name);
  return directory.create<User>({
    kind: 'user',
    id: uniqueId(),
    name,
    createdAt: new Date().toISOString(),
    admin,
    disabled: false,
    password: password === undefined ? null : await hashPassword(password),
    tokens: [],
    hasHadToken: false,
    sshKeys: [],
    organizations: [],
  });
}

/** Creates the user `admin` if the store has none. */
export async function ensureAdmin(directory: Directory): Promise<User> {
  const existing = await directory.find(ADMIN);
  if (existing?.kind === 'user') return existing;
  return addUser(directory, { name: ADMIN, admin: true }).catch((error) => {
    if (!hasCode(error, 'already-exists')) throw error;
    return directory.require('user', ADMIN);
  });
}

export async function createUser(
  services: AccountServices,
  caller: Caller,
  user: NewUser,
): Promise<UserView> {
  await services.authorizer.authorize(caller, { on: 'server', need: 'write' });
  return showUser(await addUser(services.directory, user));
}

export async function listUsers(
  services: AccountServices,
  caller: Caller,
  page: PageRequest,
): Promise<Page<UserView>> {
  await services.authorizer.authorize(caller, { on: 'server', need: 'read' });
  const users = await services.directory.list('user', page.cursor, page.limit + 1);
  return pageOf(users, page.limit, ({ name }) => name.toLowerCase(), showUser);
}

export async function updateUser(
  { authorizer, directory }: AccountServices,
  caller: Caller,
  name: string,
  { admin, disabled }: { admin?: boolean | undefined; disabled?: boolean | undefined },
): Promise<UserView> {
  await authorizer.authorize(caller, { on: 'server', need: 'write' });
  const user = await directory.require('user', name);
  if (admin === false || disabled) keepAdmin(user);
  const update = (current: User) => ({
    ...current,
    admin: admin ?? current.admin,
    disabled: disabled ?? current.disabled,
  });
  return showUser(await directory.change('user', user, update));
}

export async function setPassword(
  services: AccountServices,
  caller: Caller,
  name: string,
  password: string,
): Promise<User> {
  const { authorizer, directory } = services;
  await authorizer.authorize(caller, { on: 'credentials', need: 'write', user: name });
  const user = await directory.require('user', name);
  const hash = await hashPassword(password);
  return directory.change('user', user, (current) => ({ ...current, password: hash }));
}

export async function deleteUser(services: AccountServices, caller: Caller, name: string): Promise<void> {
  const { authorizer, directory, holdings } = services;
  await authorizer.authorize(caller, { on: 'server', need: 'write' });
  const user = await directory.require('user', name);
  keepAdmin(user);
  await holdings.requireNone(user);

  // This only tidies the lists. Grants name the user's id, so any that remain give a successor nothing.
  await holdings.forget(caller, user);
  for (const organization of await authorizer.membershipsOf(user)) {
    await directory.change('organization', organization, (current) => ({
      ...current,
      members: withGrant(current.members, user, undefined),
    }));
  }
  await directory.remove(user);
}

/** So that there is always a way in, and so that GITPAIL_ADMIN_TOKEN needs no look-up. */
function keepAdmin(user: User): void {
  if (user.name !== ADMIN) return;
  throw new GitpailError(
    'bad-request',
    `the user ${ADMIN} cannot be deleted, disabled or demoted: revoke its tokens`,
  );
}
