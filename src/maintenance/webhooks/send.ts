import { createHmac } from 'node:crypto';
import { request as requestHttp } from 'node:http';
import { request as requestHttps } from 'node:https';
import { messageOf } from '../../errors.js';
import type { LogEntry, Manifest } from '../../repo/documents.js';
import type { Webhook } from '../../repo/settings.js';
import { VERSION } from '../../version.js';
import { showChange } from '../ref-log-views.js';
import { type Allowance, checkTarget, guardedLookup } from './target.js';

export const SEND_TIMEOUT_MS = 10_000;

export interface Event {
  /** The same for every attempt. */
  readonly id: string;
  readonly body: string;
}

/** One for each push, commit or restore in an entry of the log. */
export function eventsOf({ id, settings }: Manifest, { sequence, time, transactions }: LogEntry): Event[] {
  const repository = { _id: id, id: `${settings.namespace}/${settings.name}`, type: settings.type };
  return transactions.flatMap(({ actor, updates, pushOptions = [] }, index) => {
    const event = {
      id: `${id}-${sequence}-${index}`,
      event: 'refs',
      repository,
      sequence,
      time,
      actor: actor.name,
    };
    const body = JSON.stringify({ ...event, updates: updates.map(showChange), pushOptions });
    return updates.length > 0 ? { id: event.id, body } : [];
  });
}

/** Resolves to what went wrong, if anything. A redirect is not followed, and a response's body is not read. */
export async function send(
  { url, secret }: Webhook,
  { id, body }: Event,
  isAllowed: Allowance,
  stop: AbortSignal,
): Promise<string | undefined> {
  const headers = {
    'Content-Type': 'application/json',
    'User-Agent': `gitpail/${VERSION}`,
    'X-Gitpail-Event': 'refs',
    'X-Gitpail-Delivery': id,
    // GitHub's name and form, which many receivers can check already.
    'X-Hub-Signature-256': `sha256=${createHmac('sha256', secret).update(body).digest('hex')}`,
  };
  try {
    const target = checkTarget(url, isAllowed);
    const status = await new Promise<number>((resolve, reject) => {
      const options = {
        method: 'POST',
        headers,
        agent: false,
        lookup: guardedLookup(isAllowed),
        signal: stop,
      };
      const sending = (target.protocol === 'https:' ? requestHttps : requestHttp)(
        target,
        options,
        (response) => {
          resolve(response.statusCode ?? 0);
          sending.destroy();
        },
      );
      const timer = setTimeout(
        () => sending.destroy(new Error(`no answer in ${SEND_TIMEOUT_MS / 1000} s`)),
        SEND_TIMEOUT_MS,
      );
      sending
        .on('close', () => clearTimeout(timer))
        .on('error', reject)
        .end(body);
    });
    return status >= 200 && status < 300 ? undefined : `the answer was HTTP ${status}`;
  } catch (error) {
    return (messageOf(error) || String((error as NodeJS.ErrnoException).code)).slice(0, 300);
  }
}
