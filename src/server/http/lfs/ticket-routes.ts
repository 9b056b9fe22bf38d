// The routes that a batch response leads to. Their tickets stand in for credentials.
import type { Hono } from 'hono';
import { repositoryNotFound } from '../../../accounts/authorize.js';
import { PERMISSION_CACHE_MS } from '../../../accounts/directory.js';
import type { TicketKind } from '../../../accounts/tickets.js';
import { GitpailError } from '../../../errors.js';
import { type Api, toPattern } from '../../../hub/api.js';
import { placeOf, type UploadClaims } from '../../../lfs/actions.js';
import type { RepositoryAddress } from '../../../repo/name.js';
import type { NodeServices } from '../../services.js';
import type { HttpContext, HttpEnv } from '../context.js';
import { addressIn } from '../repository-routes.js';

const BASE = '/api/{namespace}/{name}/info/lfs';

/** No cookie or password has any say here, so a page on any site may use a URL that it was given. */
const CORS = {
  'Access-Control-Allow-Origin': '*',
  'Access-Control-Allow-Methods': 'GET, PUT, POST',
  'Access-Control-Allow-Headers': '*',
  'Access-Control-Expose-Headers': 'ETag, Content-Range',
};

export class TicketRoutes {
  readonly services: NodeServices;
  readonly #app: Hono<HttpEnv>;
  readonly #api: Api;

  constructor(app: Hono<HttpEnv>, api: Api, services: NodeServices) {
    this.#app = app;
    this.#api = api;
    this.services = services;
    app.use(`${toPattern(BASE)}/*`, async (c, next) => {
      for (const [name, value] of Object.entries(CORS)) c.env.outgoing.setHeader(name, value);
      // An upload's id is a ticket.
      c.set('details', { path: c.req.path.replace(/\/complete\/.*/, '/complete/...') });
      return c.req.method === 'OPTIONS' ? c.body(null, 204) : next();
    });
  }

  /** `route` is the label in the metrics. The declaration's path follows `.git/info/lfs/`. */
  on(
    route: string,
    declaration: Parameters<Api['describe']>[0],
    handle: (c: HttpContext) => Promise<Response>,
  ): void {
    const path = `${BASE}/${declaration.path}`;
    this.#api.describe({ ...declaration, path });
    this.#app.on(declaration.method, toPattern(path), (c) => {
      c.set('route', route);
      return handle(c);
    });
  }

  address(c: HttpContext): RepositoryAddress {
    return addressIn(c, undefined);
  }

  read<Claims>(c: HttpContext, kind: TicketKind<Claims>, ticket = c.req.query('ticket')): Promise<Claims> {
    if (!ticket)
      throw new GitpailError('forbidden', 'this needs a ticket: use the URL that the batch API gave');
    return this.services.tickets.read(kind, placeOf(this.address(c)), ticket);
  }

  /** The ticket has the repository's id, so a rename in the meantime does no harm. */
  async openUpload(c: HttpContext, kind: TicketKind<UploadClaims>, ticket?: string) {
    const claims = await this.read(c, kind, ticket);
    c.set('user', claims.uploader.name);
    const repository = await this.services.repositories.open(claims.repository, PERMISSION_CACHE_MS);
    if (repository.manifest.state.manifest.settings.deletedAt) throw repositoryNotFound();
    return { claims, repository };
  }
}
