import { z } from 'zod';
import { createUser, deleteUser, listUsers, updateUser } from '../accounts/users.js';
import { profileView, showProfile, userView } from '../accounts/views.js';
import { type Api, pageQuery } from './api.js';
import type { HubServices } from './services.js';

export function userRoutes(api: Api, services: HubServices): void {
  api.route(
    { method: 'get', path: '/api/users', summary: 'List users', query: pageQuery, result: z.array(userView) },
    async ({ caller, query, paged }) => paged(await listUsers(services, caller, query)),
  );

  api.route(
    {
      method: 'post',
      path: '/api/users',
      summary: 'Create a user',
      body: z.strictObject({
        name: z.string(),
        password: z.string().optional(),
        admin: z.boolean().optional(),
      }),
      result: userView,
    },
    ({ caller, body }) => createUser(services, caller, body),
  );

  api.route(
    {
      method: 'get',
      path: '/api/users/{user}/overview',
      summary: 'Show a user',
      result: profileView.extend({ user: z.string() }),
    },
    async ({ caller, params }) => {
      await services.authorizer.authorize(caller, { on: 'public' });
      const user = await services.directory.require('user', params.user);
      return { ...showProfile(user), user: user.name };
    },
  );

  api.route(
    {
      method: 'patch',
      path: '/api/users/{user}',
      summary: 'Disable or enable a user, or change whether they are an admin of the server',
      body: z.strictObject({ admin: z.boolean().optional(), disabled: z.boolean().optional() }),
      result: userView,
    },
    ({ caller, params, body }) => updateUser(services, caller, params.user, body),
  );

  api.route(
    { method: 'delete', path: '/api/users/{user}', summary: 'Delete a user who owns no repository' },
    ({ caller, params }) => deleteUser(services, caller, params.user),
  );
}
