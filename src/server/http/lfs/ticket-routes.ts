// The routes that a batch response leads to. Their tickets stand in for credentials.

import type { TicketKind } from '../../../accounts/tickets.js';
import { GitpailError } from '../../../errors.js';
import { toPattern } from '../../../hub/api.js';
import { placeOf, type UploadClaims } from '../../../lfs/actions.js';
import { openTicketed } from '../../../lfs/objects.js';
import type { RepositoryAddress } from '../../../repo/name.js';
import type { NodeServices } from '../../services.js';
import type { HttpContext } from '../context.js';
import type { RawRoutes, RouteDeclaration } from '../raw-routes.js';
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
  readonly #routes: RawRoutes;

  constructor(routes: RawRoutes, services: NodeServices) {
    this.#routes = routes;
    this.services = services;
    routes.app.use(`${toPattern(BASE)}/*`, async (c, next) => {
      for (const [name, value] of Object.entries(CORS)) c.env.outgoing.setHeader(name, value);
      // An upload's id is a ticket.
      c.set('details', { path: c.req.path.replace(/\/complete\/.*/, '/complete/...') });
      return c.req.method === 'OPTIONS' ? c.body(null, 204) : next();
    });
  }

  /** The declaration's path follows `.git/info/lfs/`. */
  on(route: string, declaration: RouteDeclaration, handle: (c: HttpContext) => Promise<Response>): void {
    this.#routes.on(route, { ...declaration, path: `${BASE}/${declaration.path}` }, handle);
  }

  address(c: HttpContext): RepositoryAddress {
    return addressIn(c, undefined);
  }

  read<Claims>(c: HttpContext, kind: TicketKind<Claims>, ticket = c.req.query('ticket')): Promise<Claims> {
    if (!ticket) {
      throw new GitpailError('forbidden', 'this needs a ticket: use the URL that the batch API gave');
    }
    return this.services.tickets.read(kind, placeOf(this.address(c)), ticket);
  }

  async openUpload(c: HttpContext, kind: TicketKind<UploadClaims>, ticket?: string) {
    const claims = await this.read(c, kind, ticket);
    c.set('user', claims.uploader.name);
    return { claims, repository: await openTicketed(this.services, claims.repository) };
  }
}
