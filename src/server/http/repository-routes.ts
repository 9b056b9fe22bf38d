import type { Hono } from 'hono';
import { openRepository } from '../../repo/access.js';
import type { Reading } from '../../repo/fetch.js';
import type { RepositoryAddress, RepositoryType } from '../../repo/name.js';
import type { NodeServices } from '../services.js';
import type { HttpContext, HttpEnv } from './context.js';
import { signalOf } from './stream.js';

/** Adds routes under one form of repository URL, and gives their handlers the repository. */
export class RepositoryRoutes {
  readonly services: NodeServices;
  readonly #app: Hono<HttpEnv>;
  readonly #type: RepositoryType | undefined;

  constructor(app: Hono<HttpEnv>, services: NodeServices, type: RepositoryType | undefined) {
    this.#app = app;
    this.services = services;
    this.#type = type;
  }

  /** `route` is the label in the metrics. */
  on(
    method: 'GET' | 'POST',
    path: string,
    route: string,
    handle: (c: HttpContext) => Promise<Response>,
  ): void {
    this.#app.on(method, `${this.#type ? `/${this.#type}s` : ''}/:namespace/:name/${path}`, (c) => {
      c.set('route', route);
      return handle(c);
    });
  }

  address(c: HttpContext): RepositoryAddress {
    return addressIn(c, this.#type);
  }

  async openToRead(c: HttpContext, maxAgeMs = 0): Promise<Reading> {
    const caller = await c.var.visitor.identify();
    const { manifest } = await openRepository(this.services, caller, this.address(c), 'read', maxAgeMs);
    return { packs: this.services.packs, state: manifest.state, signal: signalOf(c) };
  }
}

export function addressIn(c: HttpContext, type: RepositoryType | undefined): RepositoryAddress {
  const { namespace = '', name = '' } = c.req.param() as Record<string, string>;
  return { type, namespace, name: name.replace(/\.git$/, '') };
}
