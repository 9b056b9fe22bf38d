// Adding, listing and removing a repository's webhooks.
import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import type { Caller } from '../../accounts/caller.js';
import { GitpailError, quote } from '../../errors.js';
import { openToAdminister, type RepositoryServices } from '../../repo/access.js';
import { amendSettings } from '../../repo/admission.js';
import type { RepositoryName } from '../../repo/name.js';
import type { Webhook } from '../../repo/settings.js';
import { type Store, uniqueId } from '../../store/store.js';
import type { Courier } from './courier.js';
import { deliveriesOf, noProgress, type Progress } from './documents.js';
import { checkTarget } from './target.js';

/** The manifest holds them, and is read all the time. */
const MAX_WEBHOOKS = 20;

interface WebhookServices extends RepositoryServices {
  readonly store: Store;
  readonly courier: Courier;
}

export const webhookView = z.object({
  id: z.string(),
  url: z.string(),
  createdAt: z.iso.datetime(),
  deliveredAt: z.iso.datetime().nullable().describe('The last success'),
  failures: z.int().describe('Since then'),
  problem: z.string().nullable().describe("The last one's cause"),
  retryAt: z.iso.datetime().nullable(),
});

type WebhookView = z.infer<typeof webhookView>;

function showWebhook({ id, url, createdAt }: Webhook, progress: Progress = noProgress(0)): WebhookView {
  const { deliveredAt, failures, problem, notBefore } = progress;
  return { id, url, createdAt, deliveredAt, failures, problem, retryAt: failures > 0 ? notBefore : null };
}

export async function listWebhooks(
  services: WebhookServices,
  caller: Caller,
  name: RepositoryName,
): Promise<WebhookView[]> {
  const { repository, settings } = await openToAdminister(services, caller, name);
  const deliveries = await deliveriesOf(services.store, repository.manifest.state.manifest.id).read();
  return (settings.webhooks ?? []).map((webhook) => showWebhook(webhook, deliveries[webhook.id]));
}

/** The secret is shown only now. */
export async function addWebhook(
  services: WebhookServices,
  caller: Caller,
  name: RepositoryName,
  request: { readonly url: string; readonly secret?: string | undefined },
): Promise<WebhookView & { secret: string }> {
  const admission = await openToAdminister(services, caller, name);
  const { id, sequence } = admission.repository.manifest.state.manifest;
  const webhook: Webhook = {
    id: uniqueId(),
    url: checkTarget(request.url, services.courier.isAllowed).href,
    secret: request.secret ?? randomBytes(32).toString('hex'),
    createdAt: new Date().toISOString(),
    after: sequence,
  };
  await services.courier.enlist(id);
  await amendSettings(admission, ({ webhooks = [] }) => {
    if (webhooks.length < MAX_WEBHOOKS) return { webhooks: [...webhooks, webhook] };
    throw new GitpailError('bad-request', `a repository can have at most ${MAX_WEBHOOKS} webhooks`);
  });
  return { ...showWebhook(webhook), secret: webhook.secret };
}

/** What it has yet to hear is dropped. */
export async function removeWebhook(
  services: WebhookServices,
  caller: Caller,
  name: RepositoryName,
  id: string,
): Promise<void> {
  const admission = await openToAdminister(services, caller, name);
  await amendSettings(admission, ({ webhooks = [] }) => {
    if (webhooks.some((each) => each.id === id))
      return { webhooks: webhooks.filter((each) => each.id !== id) };
    throw new GitpailError('not-found', `there is no webhook ${quote(id)}`);
  });
  const deliveries = deliveriesOf(services.store, admission.repository.manifest.state.manifest.id);
  await deliveries.update(({ [id]: _, ...others }) => others).catch(() => {});
}

/** Ends the pause after a failure, which can be an hour long. */
export async function retryWebhook(
  services: WebhookServices,
  caller: Caller,
  name: RepositoryName,
  id: string,
): Promise<void> {
  const { repository, settings } = await openToAdminister(services, caller, name);
  if (!settings.webhooks?.some((each) => each.id === id))
    throw new GitpailError('not-found', `there is no webhook ${quote(id)}`);
  await deliveriesOf(services.store, repository.manifest.state.manifest.id).update((all) => {
    const progress = all[id];
    return progress?.failures ? { ...all, [id]: { ...progress, notBefore: null } } : all;
  });
  services.courier.hurry(repository, id);
}
