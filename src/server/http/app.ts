import { Hono } from 'hono';
import { getPath } from 'hono/utils/url';
import { repositoryNotFound } from '../../accounts/authorize.js';
import { GitpailError, quote } from '../../errors.js';
import { apiRoutes } from '../../hub/routes.js';
import { DumbPacks } from '../../repo/dumb.js';
import { REPOSITORY_TYPES } from '../../repo/name.js';
import { repositoryPages, serverPages } from '../../web/routes.js';
import { serveNothing } from '../../web/site.js';
import type { Metrics } from '../metrics.js';
import type { NodeServices } from '../services.js';
import { archiveRoute } from './archive-route.js';
import type { HttpContext, HttpEnv } from './context.js';
import { dumbRoutes } from './dumb-routes.js';
import { errorResponse } from './errors.js';
import { fileRoutes } from './file-routes.js';
import { gitRoutes } from './git-routes.js';
import { lfsBatchRoute } from './lfs/batch-route.js';
import { lfsCompletionRoutes } from './lfs/completion-routes.js';
import { lfsLockRoutes } from './lfs/lock-routes.js';
import { TicketRoutes } from './lfs/ticket-routes.js';
import { lfsTransferRoutes } from './lfs/transfer-routes.js';
import { observeRequests } from './observe.js';
import { RawRoutes } from './raw-routes.js';
import { RepositoryRoutes } from './repository-routes.js';
import { NO_CACHE } from './stream.js';
import { meetVisitor } from './visitor.js';
import { xetRoutes } from './xet-routes.js';

/** On the Hub, a repository can have a name with no namespace. */
const NO_NAMESPACE = [
  /^\/api\/(models|datasets|spaces)\/[^/]+(\/(revision|tree)\/.*)?$/,
  /^(\/datasets)?\/[^/]+\/resolve\//,
];
const OTHER_HUB_ROUTES = /^\/(oauth|buckets)\//;

export function createApp(services: NodeServices): Hono<HttpEnv> {
  const app = new Hono<HttpEnv>({ getPath: pathUnder(services.config.publicUrl) });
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
  const api = apiRoutes(services);
  const rawRoutes = new RawRoutes(app, api);
  xetRoutes(rawRoutes, services);
  const ticketRoutes = new TicketRoutes(rawRoutes, services);
  lfsTransferRoutes(ticketRoutes);
  lfsCompletionRoutes(ticketRoutes);
  app.route('/', api.app);
  app.route('/', serverPages(services));
  const dumbPacks = new DumbPacks();
  // The form with no type comes last, since its patterns can also match the others' URLs.
  for (const type of [...REPOSITORY_TYPES, undefined]) {
    const routes = new RepositoryRoutes(app, services, type);
    fileRoutes(routes);
    gitRoutes(routes);
    lfsBatchRoute(routes);
    lfsLockRoutes(routes);
    dumbRoutes(routes, dumbPacks);
    archiveRoute(routes);
    app.route('/', repositoryPages(services, type));
  }

  app.notFound((c) => {
    const isLonely = NO_NAMESPACE.some((pattern) => pattern.test(c.req.path));
    if (isLonely || OTHER_HUB_ROUTES.test(c.req.path)) c.set('route', 'api');
    if (isLonely) return errorResponse(repositoryNotFound(), c);
    if (!c.var.route && c.req.method === 'GET' && c.req.header('Accept')?.includes('text/html'))
      return serveNothing(c, services);
    const hint =
      c.var.route === 'api'
        ? `${c.req.method} ${quote(c.req.path)} is not offered; /api/openapi.json lists what is`
        : 'nothing is served here; the git URL of a repository ends in /NAMESPACE/NAME';
    return errorResponse(new GitpailError('not-found', hint), c);
  });
  app.onError(errorResponse);
  return app;
}

/** Under a sub-path, a proxy may pass the path on whole or without that part. */
function pathUnder(publicUrl: string | undefined): (request: Request) => string {
  const base = publicUrl ? getPath(new Request(publicUrl)).replace(/\/$/, '') : '';
  return (request) => {
    const path = getPath(request);
    return path.startsWith(`${base}/`) ? path.slice(base.length) : path;
  };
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
