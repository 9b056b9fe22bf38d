import { z } from 'zod';
import {
  createOrganization,
  deleteOrganization,
  listMembers,
  listOrganizations,
  removeMember,
  setMember,
} from '../accounts/organizations.js';
import { ROLES } from '../accounts/roles.js';
import { grantView, profileView, showProfile } from '../accounts/views.js';
import { type Api, pageQuery } from './api.js';
import type { HubServices } from './services.js';

export const roleBody = z.strictObject({ role: z.enum(ROLES) });

export function organizationRoutes(api: Api, services: HubServices): void {
  const all = '/api/organizations';
  const one = `${all}/{organization}` as const;

  api.route(
    {
      method: 'get',
      path: all,
      summary: 'List organisations',
      query: pageQuery,
      result: z.array(profileView),
    },
    async ({ caller, query, paged }) => paged(await listOrganizations(services, caller, query)),
  );
  api.route(
    {
      method: 'post',
      path: all,
      summary: 'Found an organisation, as its admin',
      body: z.strictObject({ name: z.string() }),
      result: profileView,
    },
    ({ caller, body }) => createOrganization(services, caller, body.name),
  );
  api.route(
    { method: 'get', path: `${one}/overview`, summary: 'Show an organisation', result: profileView },
    async ({ caller, params }) => {
      await services.authorizer.authorize(caller, { on: 'public' });
      return showProfile(await services.directory.require('organization', params.organization));
    },
  );
  api.route(
    { method: 'delete', path: one, summary: 'Delete an organisation that owns no repository' },
    ({ caller, params }) => deleteOrganization(services, caller, params.organization),
  );

  api.route(
    { method: 'get', path: `${one}/members`, summary: 'List the members', result: z.array(grantView) },
    ({ caller, params }) => listMembers(services, caller, params.organization),
  );
  api.route(
    {
      method: 'put',
      path: `${one}/members/{user}/role`,
      summary: 'Add a member, or change their role',
      body: roleBody,
      result: grantView,
    },
    ({ caller, params, body }) =>
      setMember(services, caller, params.organization, { user: params.user, ...body }),
  );
  api.route(
    { method: 'delete', path: `${one}/members/{user}`, summary: 'Remove a member, or leave' },
    ({ caller, params }) => removeMember(services, caller, params.organization, params.user),
  );
}
