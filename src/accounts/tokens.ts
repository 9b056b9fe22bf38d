import { GitpailError, quote } from '../errors.js';
import { uniqueId } from '../store/store.js';
import { type Caller, type TokenLimits, withoutLimits } from './caller.js';
import { keys, type TokenRecord, tokenPointers, type User } from './documents.js';
import { checkLabel } from './label.js';
import type { Scope } from './roles.js';
import { generateToken, sha256 } from './secret.js';
import type { AccountServices } from './services.js';
import type { NewTokenView, TokenView } from './views.js';

/** A user's document is read every few seconds, and holds them all. */
const MAX_TOKENS = 500;

export interface NewToken {
  readonly name: string;
  readonly scope: Scope;
  /** By name. With none, the token reaches all that its user does. */
  readonly repositories?: readonly string[] | null | undefined;
  readonly expiresAt?: Date | undefined;
}

export async function createToken(
  services: AccountServices,
  caller: Caller,
  name: string,
  request: NewToken,
): Promise<NewTokenView> {
  const { authorizer, directory, holdings } = services;
  await authorizer.authorize(caller, { on: 'credentials', need: 'write', user: name });
  const user = await directory.require('user', name);
  const expiresAt = chooseExpiry(request.expiresAt, caller?.token.expiresAt ?? null);
  const identify = (repository: string) => holdings.identify(withoutLimits(user, 'new token'), repository);
  const repositories = request.repositories ? await Promise.all(request.repositories.map(identify)) : null;

  const { token, record } = await mint(services, user, { ...request, repositories, expiresAt });
  await directory.change('user', user, (current) => withNewToken(current, record));
  return { ...showToken(record), token };
}

/** Gives the admin a token if it has never had one. Of several nodes that start together, one gets it to show. */
export async function issueFirstToken(services: AccountServices, admin: User): Promise<string | undefined> {
  if (admin.hasHadToken) return undefined;
  const { token, record } = await mint(services, admin, {
    name: 'first start',
    scope: 'write',
    repositories: null,
    expiresAt: null,
  });
  const { tokens } = await services.directory.change('user', admin, (current) =>
    current.hasHadToken ? current : withNewToken(current, record),
  );
  return tokens.some(({ id }) => id === record.id) ? token : undefined;
}

/** `lastUsed` can add what a running node has not written yet. */
export async function listTokens(
  { authorizer, directory }: AccountServices,
  caller: Caller,
  name: string,
  lastUsed = (token: TokenRecord) => token.lastUsedAt,
): Promise<TokenView[]> {
  await authorizer.authorize(caller, { on: 'credentials', need: 'read', user: name });
  const { tokens } = await directory.require('user', name);
  return tokens.map((token) => ({ ...showToken(token), lastUsedAt: lastUsed(token) }));
}

export async function revokeToken(
  services: AccountServices,
  caller: Caller,
  name: string,
  id: string,
): Promise<void> {
  const { authorizer, directory, store } = services;
  await authorizer.authorize(caller, { on: 'credentials', need: 'write', user: name });
  const user = await directory.require('user', name);
  const revoked = user.tokens.find((token) => token.id === id);
  if (!revoked)
    throw new GitpailError('not-found', `user ${user.name} has no token with the id ${quote(id)}`);
  await directory.change('user', user, (current) => ({
    ...current,
    tokens: current.tokens.filter((token) => token.id !== id),
  }));
  // The token is dead already. Its pointer is only litter.
  await store.delete(keys.token(revoked.hash)).catch(() => {});
}

/** A token cannot make one that outlives it. */
function chooseExpiry(wanted: Date | undefined, makers: string | null): string | null {
  if (!wanted) return makers;
  if (!(wanted.getTime() > Date.now() && wanted.getUTCFullYear() <= 9999)) {
    throw new GitpailError(
      'bad-request',
      "a token's expiry must be in the future, and before the year 10000",
    );
  }
  if (makers && wanted.getTime() > Date.parse(makers)) {
    throw new GitpailError(
      'forbidden',
      `this token expires at ${makers}, and cannot make one that lasts longer`,
    );
  }
  return wanted.toISOString();
}

async function mint({ store }: AccountServices, user: User, limits: TokenLimits) {
  const token = generateToken();
  const record: TokenRecord = {
    id: uniqueId(),
    name: checkLabel(limits.name, "a token's name"),
    hash: sha256(token),
    scope: limits.scope,
    repositories: limits.repositories,
    createdAt: new Date().toISOString(),
    expiresAt: limits.expiresAt,
    lastUsedAt: null,
  };
  await store.upload(keys.token(record.hash), tokenPointers.encode({ account: user.name }));
  return { token, record };
}

/** Expired tokens stay listed until their room is needed. */
function withNewToken(user: User, record: TokenRecord): User {
  const isLive = ({ expiresAt }: TokenRecord) => !expiresAt || Date.parse(expiresAt) > Date.now();
  const kept = user.tokens.length < MAX_TOKENS ? user.tokens : user.tokens.filter(isLive);
  if (kept.length >= MAX_TOKENS) {
    throw new GitpailError('conflict', `user ${user.name} has ${MAX_TOKENS} tokens: revoke one first`);
  }
  return { ...user, tokens: [...kept, record], hasHadToken: true };
}

function showToken({
  id,
  name,
  scope,
  repositories,
  createdAt,
  expiresAt,
  lastUsedAt,
}: TokenRecord): TokenView {
  return {
    id,
    name,
    scope,
    repositories: repositories?.map((each) => each.name) ?? null,
    createdAt,
    expiresAt,
    lastUsedAt,
  };
}
