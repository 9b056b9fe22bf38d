import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import type { MiddlewareHandler } from 'hono';
import { GitpailError } from '../../errors.js';
import { clientKey, plainAddress, subnetTest } from '../client-address.js';
import type { NodeServices } from '../services.js';
import type { HttpEnv } from './context.js';

/** Works out who a request is from. Its credentials are checked only when a route asks. */
export function meetVisitor({ authenticator, config }: NodeServices): MiddlewareHandler<HttpEnv> {
  const isProxy = subnetTest(config.trustedProxies ?? []);

  return async (c, next) => {
    const { incoming } = c.env;
    const peer = plainAddress(incoming.socket.remoteAddress ?? '');
    const address = originOf(peer, incoming, isProxy);
    const client = clientKey(address);
    const secure =
      'encrypted' in incoming.socket || (isProxy(peer) && incoming.headers['x-forwarded-proto'] === 'https');
    c.set('address', address);
    c.set('visitor', {
      client,
      baseUrl: config.publicUrl ?? `${secure ? 'https' : 'http'}://${new URL(c.req.url).host}`,
      // Wrong credentials are an error even where none are needed, so that git forgets them.
      async identify() {
        const header = incoming.headers.authorization;
        const caller =
          header === undefined ? undefined : await authenticator.byToken(tokenOf(header), client);
        c.set('user', caller?.name);
        return caller;
      },
    });
    await next();
  };
}

/** Each proxy adds its peer to the header. Whatever stands before the first untrusted one is the client's own claim. */
function originOf(peer: string, incoming: IncomingMessage, isProxy: (address: string) => boolean): string {
  const hops = String(incoming.headers['x-forwarded-for'] ?? '').split(',');
  let address = peer;
  while (isProxy(address)) {
    const earlier = plainAddress(hops.pop()?.trim() ?? '');
    if (!isIP(earlier)) break;
    address = earlier;
  }
  return address;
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
