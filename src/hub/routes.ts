import { z } from 'zod';
import { REPOSITORY_TYPES } from '../repo/name.js';
import { Api } from './api.js';
import { cardRoute, commitRoutes } from './commit-routes.js';
import { contentRoutes } from './content-routes.js';
import { credentialRoutes } from './credential-routes.js';
import { listRoutes } from './list-routes.js';
import { gcRoutes, refLogRoutes } from './maintenance-routes.js';
import { organizationRoutes } from './organization-routes.js';
import { pullRoutes } from './pull-routes.js';
import { quotaRoutes } from './quota-routes.js';
import { refRoutes } from './ref-routes.js';
import { RepositoryApi } from './repository-api.js';
import { repositoryRoutes } from './repository-routes.js';
import type { HubServices } from './services.js';
import { settingsRoutes } from './settings-routes.js';
import { signInRoutes } from './sign-in-routes.js';
import { userRoutes } from './user-routes.js';
import { webhookRoutes } from './webhook-routes.js';

/** Everything under /api. Where the Hugging Face Hub has a route for a job, it is that route. */
export function apiRoutes(services: HubServices): Api {
  const api = new Api(services.packs.limits);
  signInRoutes(api, services);
  userRoutes(api, services);
  credentialRoutes(api, services);
  organizationRoutes(api, services);
  quotaRoutes(api, services);
  gcRoutes(api, services);
  repositoryRoutes(api, services);
  listRoutes(api, services);
  cardRoute(api, services);
  for (const type of REPOSITORY_TYPES) {
    const repo = new RepositoryApi(services, type);
    for (const add of [
      settingsRoutes,
      contentRoutes,
      refRoutes,
      commitRoutes,
      pullRoutes,
      refLogRoutes,
      webhookRoutes,
    ]) {
      add(api, repo);
    }
  }

  api.route(
    { method: 'get', path: '/api/openapi.json', summary: 'This document', result: z.looseObject({}) },
    async ({ caller, visitor }) => {
      await services.authorizer.authorize(caller, { on: 'public' });
      return { ...api.document(visitor.baseUrl) };
    },
  );
  return api;
}
