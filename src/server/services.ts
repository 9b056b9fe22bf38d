import type { WebServices } from '../web/services.js';
import type { ServerConfig } from './config.js';
import type { Logger } from './log.js';
import type { Metrics } from './metrics.js';

/** All that a listener has to work with. */
export interface NodeServices extends WebServices {
  readonly config: ServerConfig;
  readonly metrics: Metrics;
  readonly log: Logger;
}
