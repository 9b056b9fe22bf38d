import { Hono } from 'hono';
import { authorize } from '../../accounts/authorize.js';
import { GitpailError } from '../../errors.js';
import { toFailure } from '../failure.js';
import type { Metrics } from '../metrics.js';
import { authenticate, type HttpContext, type HttpEnv, type HttpServices } from './context.js';
import { gitRoutes } from './git-routes.js';
import { observeRequests } from './observe.js';
import { NO_CACHE } from './stream.js';

export function createApp(services: HttpServices): Hono<HttpEnv> {
  const app = new Hono<HttpEnv>();
  app.use(observeRequests(services));
  app.get('/healthz', healthz);
  app.get('/metrics', async (c) => {
    c.set('route', 'metrics');
    authorize(await authenticate(c, services.authenticator), { kind: 'operate' });
    return services.metrics.response();
  });
  app.route('/', gitRoutes(services));

  app.notFound((c) => {
    const hint = 'nothing is served here; the git URL of a repository ends in /NAMESPACE/NAME';
    return errorResponse(new GitpailError('not-found', hint), c);
  });
  app.onError(errorResponse);
  return app;
}

/** For the `--metrics` address, which asks for no token. */
export function createMetricsApp(metrics: Metrics): Hono<HttpEnv> {
  return new Hono<HttpEnv>().get('/healthz', healthz).get('/metrics', () => metrics.response());
}

/** It leaves the store alone: an outage there is no reason to restart every node. */
function healthz(c: HttpContext): Response {
  c.set('route', 'healthz');
  return c.text('ok\n', 200, NO_CACHE);
}

/** In plain text, which git prints after "remote: ". */
function errorResponse(error: Error, c: HttpContext): Response {
  c.set('error', error);
  const { status, message } = toFailure(error);
  if (status === 401) c.header('WWW-Authenticate', 'Basic realm="gitpail"');
  return c.text(`${message}\n`, status, { ...NO_CACHE, 'X-Content-Type-Options': 'nosniff' });
}
