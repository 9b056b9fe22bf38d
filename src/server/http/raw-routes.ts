import type { Hono } from 'hono';
import { type Api, toPattern } from '../../hub/api.js';
import type { HttpContext, HttpEnv } from './context.js';

export type RouteDeclaration = Parameters<Api['describe']>[0];

/** Routes under /api that see to their own credentials and bodies. They are in the OpenAPI document all the same. */
export class RawRoutes {
  readonly app: Hono<HttpEnv>;
  readonly #api: Api;

  constructor(app: Hono<HttpEnv>, api: Api) {
    this.app = app;
    this.#api = api;
  }

  /** `route` is the label in the metrics. */
  on(route: string, declaration: RouteDeclaration, handle: (c: HttpContext) => Promise<Response>): void {
    this.#api.describe(declaration);
    this.app.on(declaration.method, toPattern(declaration.path), (c) => {
      c.set('route', route);
      return handle(c);
    });
  }
}
