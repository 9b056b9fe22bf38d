import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import type { Visitor } from '../../hub/api.js';
import type { HubServices } from '../../hub/services.js';
import type { ServerConfig } from '../config.js';
import type { Logger } from '../log.js';
import type { Metrics } from '../metrics.js';

export interface HttpServices extends HubServices {
  readonly config: ServerConfig;
  readonly metrics: Metrics;
  readonly log: Logger;
}

export interface HttpEnv {
  Bindings: HttpBindings;
  Variables: {
    visitor: Visitor;
    // The rest is for the request's line in the log.
    route?: string;
    address?: string;
    user?: string;
    error?: unknown;
    details?: object;
  };
}

export type HttpContext = Context<HttpEnv>;
