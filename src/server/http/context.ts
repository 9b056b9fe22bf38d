import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import type { Visitor } from '../../hub/api.js';

export interface HttpEnv {
  Bindings: HttpBindings;
  Variables: {
    visitor: Visitor;
    signal?: AbortSignal;
    // The rest is for the request's line in the log.
    route?: string;
    address?: string;
    user?: string;
    error?: unknown;
    details?: object;
  };
}

export type HttpContext = Context<HttpEnv>;
