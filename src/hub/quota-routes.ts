import { z } from 'zod';
import { quotaView, setQuota, showQuota } from '../repo/usage.js';
import type { Api } from './api.js';
import type { HubServices } from './services.js';

export function quotaRoutes(api: Api, services: HubServices): void {
  const path = '/api/quota/{namespace}';
  api.route(
    { method: 'get', path, summary: "Show a user's or an organisation's quota and usage", result: quotaView },
    ({ caller, params }) => showQuota(services, caller, params.namespace),
  );

  api.route(
    {
      method: 'put',
      path,
      summary: 'Set a quota',
      body: z.strictObject({ quotaBytes: z.int().nonnegative().nullable().describe('Null for no limit') }),
      result: quotaView,
    },
    ({ caller, params, body }) =>
      setQuota(services, caller, params.namespace, body.quotaBytes ?? 'unlimited'),
  );

  api.route(
    { method: 'delete', path, summary: "Go back to the server's default quota", result: quotaView },
    ({ caller, params }) => setQuota(services, caller, params.namespace, undefined),
  );
}
