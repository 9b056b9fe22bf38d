// The one place where an error becomes an HTTP response.
import { signInRequired } from '../../accounts/authorize.js';
import { THROTTLE_WINDOW_MS } from '../../accounts/throttle.js';
import { RepositoryExists } from '../../hub/repository-routes.js';
import { type Failure, toFailure } from '../failure.js';
import type { HttpContext } from './context.js';
import { NO_CACHE } from './stream.js';

export function errorResponse(error: Error, c: HttpContext): Response {
  c.set('error', error);
  const failure = toFailure(error);
  if (failure.status === 429) c.header('Retry-After', `${THROTTLE_WINDOW_MS / 1000}`);
  for (const [name, value] of Object.entries({ ...NO_CACHE, 'X-Content-Type-Options': 'nosniff' })) {
    c.header(name, value);
  }
  return c.var.route === 'api' ? asJson(c, failure, error) : asText(c, failure);
}

/** As the hub clients expect. They choose their exception by the code, and a HEAD has only the headers. */
function asJson(c: HttpContext, { code, status, message }: Failure, error: Error): Response {
  if (status === 401) c.header('WWW-Authenticate', 'Bearer realm="gitpail"');
  if (code === 'no-repository') c.header('X-Error-Code', 'RepoNotFound');
  c.header('X-Error-Message', message.replace(/[^ -~]/g, '?'));
  return c.json({ error: message, ...(error instanceof RepositoryExists && { url: error.url }) }, status);
}

/** Git prints plain text after "remote: ". It sends its credentials only once it has had a 401. */
function asText(c: HttpContext, failure: Failure): Response {
  const mayKnowMore = failure.code === 'no-repository' && c.var.user === undefined;
  const { status, message } = mayKnowMore ? toFailure(signInRequired()) : failure;
  if (status === 401) c.header('WWW-Authenticate', 'Basic realm="gitpail"');
  return c.text(`${message}\n`, status);
}
