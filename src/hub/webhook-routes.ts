import { z } from 'zod';
import {
  addWebhook,
  listWebhooks,
  removeWebhook,
  retryWebhook,
  webhookView,
} from '../maintenance/webhooks/configure.js';
import type { Api } from './api.js';
import type { RepositoryApi } from './repository-api.js';

export function webhookRoutes(api: Api, repo: RepositoryApi): void {
  const { services } = repo;
  const path = `${repo.base}/webhooks` as const;
  api.route(
    {
      method: 'get',
      path,
      summary: 'List the webhooks, and how each is faring',
      result: z.array(webhookView),
    },
    (request) => listWebhooks(services, request.caller, repo.nameIn(request)),
  );
  api.route(
    {
      method: 'post',
      path,
      summary: 'Add a webhook',
      body: z.strictObject({
        url: z.string(),
        secret: z.string().min(1).max(200).optional().describe('By default, a random one'),
      }),
      result: webhookView.extend({ secret: z.string() }),
    },
    (request) => addWebhook(services, request.caller, repo.nameIn(request), request.body),
  );
  api.route({ method: 'delete', path: `${path}/{id}`, summary: 'Remove a webhook' }, (request) =>
    removeWebhook(services, request.caller, repo.nameIn(request), request.params.id),
  );
  api.route(
    {
      method: 'post',
      path: `${path}/{id}/retry`,
      summary: 'Try a failing webhook again now',
      body: z.strictObject({}).optional(),
    },
    (request) => retryWebhook(services, request.caller, repo.nameIn(request), request.params.id),
  );
}
