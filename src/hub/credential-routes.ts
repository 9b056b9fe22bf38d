import { z } from 'zod';
import { verifyPassword } from '../accounts/password.js';
import { SCOPES } from '../accounts/roles.js';
import { addSshKey, listSshKeys, removeSshKey } from '../accounts/ssh-keys.js';
import { createToken, listTokens, revokeToken } from '../accounts/tokens.js';
import { setPassword } from '../accounts/users.js';
import { newTokenView, sshKeyView, tokenView } from '../accounts/views.js';
import { GitpailError } from '../errors.js';
import type { Api } from './api.js';
import type { HubServices } from './services.js';

export const newTokenBody = z.strictObject({
  name: z.string(),
  scope: z.enum(SCOPES).default('write'),
  repositories: z
    .array(z.string())
    .min(1)
    .max(100)
    .nullish()
    .describe('Such as team/model or datasets/team/data'),
  expiresAt: z.iso
    .datetime({ offset: true })
    .nullish()
    .transform((time) => (time ? new Date(time) : undefined)),
});

export function credentialRoutes(api: Api, services: HubServices): void {
  const { authorizer, directory, throttle, usage } = services;

  api.route(
    {
      method: 'put',
      path: '/api/users/{user}/password',
      summary: 'Set a password. All but admins of the server must give the present one, if there is one',
      body: z.strictObject({ password: z.string(), currentPassword: z.string().optional() }),
    },
    async ({ caller, visitor, params, body }) => {
      await authorizer.authorize(caller, { on: 'credentials', need: 'write', user: params.user });
      const { password: current } = await directory.require('user', params.user);
      const isRight = () => verifyPassword(body.currentPassword ?? '', current);
      if (current && !caller?.admin && !(await throttle.guess(visitor.client, isRight))) {
        throw new GitpailError('forbidden', 'currentPassword is missing or wrong');
      }
      await setPassword(services, caller, params.user, body.password);
    },
  );

  const tokens = '/api/users/{user}/tokens';
  api.route(
    { method: 'get', path: tokens, summary: "List a user's tokens", result: z.array(tokenView) },
    ({ caller, params }) => listTokens(services, caller, params.user, (token) => usage.lastUsed(token)),
  );
  api.route(
    { method: 'post', path: tokens, summary: 'Create a token', body: newTokenBody, result: newTokenView },
    ({ caller, params, body }) => createToken(services, caller, params.user, body),
  );
  api.route({ method: 'delete', path: `${tokens}/{id}`, summary: 'Revoke a token' }, ({ caller, params }) =>
    revokeToken(services, caller, params.user, params.id),
  );

  const keys = '/api/users/{user}/keys';
  const newKeyBody = z.strictObject({ key: z.string().max(16_384), title: z.string().optional() });
  api.route(
    { method: 'get', path: keys, summary: "List a user's SSH keys", result: z.array(sshKeyView) },
    ({ caller, params }) => listSshKeys(services, caller, params.user),
  );
  api.route(
    { method: 'post', path: keys, summary: 'Add an SSH public key', body: newKeyBody, result: sshKeyView },
    ({ caller, params, body }) => addSshKey(services, caller, params.user, body),
  );
  api.route({ method: 'delete', path: `${keys}/{id}`, summary: 'Remove an SSH key' }, ({ caller, params }) =>
    removeSshKey(services, caller, params.user, params.id),
  );
}
