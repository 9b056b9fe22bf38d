import { Hono } from 'hono';
import { GitpailError, quote } from '../../errors.js';
import { apiRoutes } from '../../hub/routes.js';
import type { Metrics } from '../metrics.js';
import type { HttpContext, HttpEnv, HttpServices } from './context.js';
import { errorResponse } from './errors.js';
import { gitRoutes } from './git-routes.js';
import { observeRequests } from './observe.js';
import { NO_CACHE } from './stream.js';
import { meetVisitor } from './visitor.js';

export function createApp(services: HttpServices): Hono<HttpEnv> {
  const app = new Hono<HttpEnv>();
  app.use(observeRequests(services), meetVisitor(services));
  app.get('/healthz', healthz);
  app.get('/metrics', async (c) => {
    c.set('route', 'metrics');
    await services.authorizer.authorize(await c.var.visitor.identify(), { on: 'server', need: 'read' });
    return services.metrics.response();
  });
  app.use('/api/*', (c, next) => {
    c.set('route', 'api');
    return next();
  });
  app.route('/', apiRoutes(services));
  app.route('/', gitRoutes(services));

  app.notFound((c) => {
    const hint =
      c.var.route === 'api'
        ? `${c.req.method} ${quote(c.req.path)} is not offered; /api/openapi.json lists what is`
        : 'nothing is served here; the git URL of a repository ends in /NAMESPACE/NAME';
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
