import { z } from 'zod';
import { REPOSITORY_TYPES } from '../repo/name.js';
import { Api } from './api.js';
import { credentialRoutes } from './credential-routes.js';
import { organizationRoutes } from './organization-routes.js';
import { quotaRoutes } from './quota-routes.js';
import { repositoryRoutes } from './repository-routes.js';
import type { HubServices } from './services.js';
import { settingsRoutes } from './settings-routes.js';
import { signInRoutes } from './sign-in-routes.js';
import { userRoutes } from './user-routes.js';

/** Everything under /api. Where the Hugging Face Hub has a route for a job, it is that route. */
export function apiRoutes(services: HubServices): Api {
  const api = new Api();
  signInRoutes(api, services);
  userRoutes(api, services);
  credentialRoutes(api, services);
  organizationRoutes(api, services);
  quotaRoutes(api, services);
  repositoryRoutes(api, services);
  for (const type of REPOSITORY_TYPES) settingsRoutes(api, services, type);

  api.route(
    { method: 'get', path: '/api/openapi.json', summary: 'This document', result: z.looseObject({}) },
    async ({ caller, visitor }) => {
      await services.authorizer.authorize(caller, { on: 'public' });
      return { ...api.document(visitor.baseUrl) };
    },
  );
  return api;
}
