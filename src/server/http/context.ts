import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import type { Authenticator, User } from '../../accounts/authenticator.js';
import { GitpailError } from '../../errors.js';
import type { PushServices } from '../../repo/push.js';
import type { Logger } from '../log.js';
import type { Metrics } from '../metrics.js';

export interface HttpServices extends PushServices {
  readonly authenticator: Authenticator;
  readonly metrics: Metrics;
  readonly log: Logger;
}

export interface HttpEnv {
  Bindings: HttpBindings;
  /** What handlers have to say for the request's line in the log. */
  Variables: {
    route?: string;
    user?: User;
    error?: unknown;
    details?: object;
  };
}

export type HttpContext = Context<HttpEnv>;

/** Undefined if the request has no credentials. Wrong ones are an error, so that git forgets them. */
export async function authenticate(c: HttpContext, authenticator: Authenticator): Promise<User | undefined> {
  const header = c.env.incoming.headers.authorization;
  if (header === undefined) return undefined;
  const user = await authenticator.authenticate(tokenOf(header));
  c.set('user', user);
  return user;
}

function tokenOf(header: string): string {
  const [, scheme = '', value = ''] = /^(\w+) +(.*)$/.exec(header) ?? [];
  if (scheme.toLowerCase() === 'bearer') return value;
  if (scheme.toLowerCase() !== 'basic') {
    throw new GitpailError('unauthenticated', 'give an access token as Bearer, or as the password of Basic');
  }
  const credentials = Buffer.from(value, 'base64').toString();
  return credentials.slice(credentials.indexOf(':') + 1);
}
