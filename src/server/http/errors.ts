// The one place where an error becomes an HTTP response.

import { signInRequired } from '../../accounts/authorize.js';
import { THROTTLE_WINDOW_MS } from '../../accounts/throttle.js';
import { InvalidCard } from '../../hub/commit-routes.js';
import { RepositoryExists } from '../../hub/repository-routes.js';
import { AlreadyLocked } from '../../lfs/locks.js';
import { QuotaExceeded } from '../../repo/quotas.js';
import { type Failure, toFailure } from '../failure.js';
import type { HttpContext } from './context.js';
import { LFS_JSON } from './lfs/json.js';
import { showLock } from './lfs/lock-routes.js';
import { NO_CACHE } from './stream.js';

const RETRY_SECONDS = 5;
const HUB_ROUTES = ['api', 'resolve', 'xet'];
const HUB_CODES: Partial<Record<Failure['code'], string>> = {
  'no-repository': 'RepoNotFound',
  'no-revision': 'RevisionNotFound',
  'no-entry': 'EntryNotFound',
};

export function errorResponse(error: Error, c: HttpContext): Response {
  c.set('error', error);
  const failure = toFailure(error);
  if (failure.status === 429) c.header('Retry-After', `${THROTTLE_WINDOW_MS / 1000}`);
  if (failure.status === 503) c.header('Retry-After', `${RETRY_SECONDS}`);
  for (const [name, value] of Object.entries({ ...NO_CACHE, 'X-Content-Type-Options': 'nosniff' })) {
    c.header(name, value);
  }
  if (HUB_ROUTES.includes(c.var.route ?? '')) return asJson(c, failure, error);
  const told = challenge(c, failure);
  return c.var.route?.startsWith('lfs-')
    ? asLfsJson(c, told, error)
    : c.text(`${told.message}\n`, told.status);
}

function asJson(c: HttpContext, failure: Failure, error: Error): Response {
  if (failure.status === 401) c.header('WWW-Authenticate', 'Bearer realm="gitpail"');
  addHubHeaders(c, failure);
  return c.json({ error: failure.message, ...detailsOf(error) }, failure.status);
}

/** git-lfs shows `message`, and the hub clients `error`. */
function asLfsJson(c: HttpContext, failure: Failure, error: Error): Response {
  const { message, status } = failure;
  addHubHeaders(c, failure);
  return c.body(JSON.stringify({ error: message, message, ...detailsOf(error) }), status, {
    'Content-Type': LFS_JSON,
  });
}

/** The hub clients choose their exception by the code, and a HEAD has only the headers. */
function addHubHeaders(c: HttpContext, { code, message }: Failure): void {
  c.header('X-Error-Code', HUB_CODES[code]);
  c.header('X-Error-Message', message.replace(/[^ -~]/g, '?'));
}

function detailsOf(error: Error): object | undefined {
  if (error instanceof RepositoryExists) return { url: error.url };
  if (error instanceof InvalidCard) return { errors: [{ message: error.message }] };
  if (error instanceof AlreadyLocked) return { lock: showLock(error.lock) };
  return error instanceof QuotaExceeded ? error.amounts : undefined;
}

/** Git and git-lfs send their credentials only once they have had a 401. */
function challenge(c: HttpContext, failure: Failure): Failure {
  const mayKnowMore = failure.code === 'no-repository' && c.var.user === undefined;
  const told = mayKnowMore ? toFailure(signInRequired()) : failure;
  if (told.status === 401) c.header('WWW-Authenticate', 'Basic realm="gitpail"');
  return told;
}
