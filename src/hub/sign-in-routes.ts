import { z } from 'zod';
import { requireSignIn } from '../accounts/authorize.js';
import { withoutLimits } from '../accounts/caller.js';
import type { User } from '../accounts/documents.js';
import { ROLES, SCOPES } from '../accounts/roles.js';
import { createToken } from '../accounts/tokens.js';
import { addUser } from '../accounts/users.js';
import { newTokenView, showUser, userView } from '../accounts/views.js';
import { GitpailError } from '../errors.js';
import type { Api, Visitor } from './api.js';
import { newTokenBody } from './credential-routes.js';
import type { HubServices } from './services.js';

const LOGIN_LIFETIME_MS = 30 * 24 * 60 * 60 * 1000;

const whoami = z.object({
  type: z.literal('user'),
  id: z.string(),
  name: z.string(),
  admin: z.boolean(),
  orgs: z.array(
    z.object({ type: z.literal('org'), id: z.string(), name: z.string(), roleInOrg: z.enum(ROLES) }),
  ),
  auth: z.object({
    type: z.literal('access_token'),
    accessToken: z.object({ displayName: z.string(), role: z.enum(SCOPES) }),
  }),
});

export function signInRoutes(api: Api, services: HubServices): void {
  const { authorizer, authenticator } = services;

  api.route(
    { method: 'get', path: '/api/whoami-v2', summary: 'Say whose token this is', result: whoami },
    async ({ caller }) => {
      await authorizer.authorize(caller, { on: 'self', need: 'read' });
      const { id, name, admin, token } = requireSignIn(caller);
      const memberships = await authorizer.membershipsOf({ id, name });
      const orgs = memberships.map(({ role, ...account }) => ({
        type: 'org' as const,
        ...account,
        roleInOrg: role,
      }));
      const accessToken = { displayName: token.name, role: token.scope };
      return {
        type: 'user' as const,
        id,
        name,
        admin,
        orgs,
        auth: { type: 'access_token' as const, accessToken },
      };
    },
  );

  api.route(
    {
      method: 'post',
      path: '/api/auth/login',
      summary: 'Exchange a password for a new token, which lasts 30 days unless asked otherwise',
      body: z.strictObject({
        name: z.string(),
        password: z.string(),
        token: newTokenBody.prefault({ name: 'login' }),
      }),
      result: newTokenView,
    },
    async ({ body, visitor }) => {
      const user = await authenticator.byPassword(body.name, body.password, visitor.client);
      return createToken(services, withoutLimits(user, 'password'), user.name, {
        ...body.token,
        expiresAt: body.token.expiresAt ?? new Date(Date.now() + LOGIN_LIFETIME_MS),
      });
    },
  );

  api.route(
    {
      method: 'post',
      path: '/api/auth/register',
      summary: 'Create a user for oneself, if the operator allows it',
      body: z.strictObject({ name: z.string(), password: z.string() }),
      result: userView,
    },
    async ({ body, visitor }) => showUser(await register(services, visitor, body)),
  );
}

export function register(
  { registrationOpen, throttle, directory }: HubServices,
  { client }: Visitor,
  user: { name: string; password: string },
): Promise<User> {
  if (!registrationOpen)
    throw new GitpailError('forbidden', 'registration is off: ask an admin for an account');
  // Each one counts as a failed attempt would, which bounds how fast a client can fill the store.
  throttle.check(client);
  throttle.count(client);
  return addUser(directory, user);
}
