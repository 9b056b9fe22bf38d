import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import type { MiddlewareHandler } from 'hono';
import type { Caller } from '../../accounts/caller.js';
import { GitpailError } from '../../errors.js';
import { crossSiteRefusal, readCookie, sourceOf } from '../../web/cookies.js';
import { clientKey, plainAddress, subnetTest } from '../client-address.js';
import type { NodeServices } from '../services.js';
import type { HttpEnv } from './context.js';

/** Works out who a request is from. Its credentials are checked only when a route asks. */
export function meetVisitor({ authenticator, sessions, config }: NodeServices): MiddlewareHandler<HttpEnv> {
  const isProxy = subnetTest(config.trustedProxies ?? []);

  return async (c, next) => {
    const { incoming } = c.env;
    const peer = plainAddress(incoming.socket.remoteAddress ?? '');
    const address = originOf(peer, incoming, isProxy);
    const client = clientKey(address);
    const secure =
      'encrypted' in incoming.socket || (isProxy(peer) && incoming.headers['x-forwarded-proto'] === 'https');
    const baseUrl = config.publicUrl ?? `${secure ? 'https' : 'http'}://${new URL(c.req.url).host}`;
    /** A browser sends its cookie whichever page asks it to. */
    async function bySession(checksForm: boolean): Promise<Caller> {
      const key = incoming.headers.cookie && readCookie(c, 'gitpail_session');
      const caller = key ? await sessions.holderOf(key) : undefined;
      const isSafe = checksForm || c.req.method === 'GET' || c.req.method === 'HEAD';
      if (caller && !isSafe && sourceOf(c, baseUrl) !== 'here') throw crossSiteRefusal();
      return caller;
    }
    c.set('address', address);
    c.set('visitor', {
      client,
      baseUrl,
      // Wrong credentials are an error even where none are needed, so that git forgets them.
      async identify({ checksForm } = { checksForm: false }) {
        const header = incoming.headers.authorization;
        const caller =
          header === undefined
            ? await bySession(checksForm)
            : await authenticator.byToken(tokenOf(header), client);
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
