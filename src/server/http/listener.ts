import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { Socket } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import type { Hono } from 'hono';
import type { ListenAddress } from '../config.js';
import { bind, type Listener, Underway } from '../listen.js';
import type { HttpEnv } from './context.js';

const TIMEOUTS = {
  // A push may take any time, as long as it keeps moving.
  requestTimeout: 0,
  headersTimeout: 60_000,
  // Longer than load balancers keep idle connections, so that they never reuse one as it is being closed.
  keepAliveTimeout: 75_000,
};

export interface TlsFiles {
  readonly cert: Buffer;
  readonly key: Buffer;
}

export interface HttpOptions {
  readonly address: ListenAddress;
  readonly flag: string;
  readonly idleTimeoutMs: number;
  readonly tls?: TlsFiles | undefined;
}

export async function listenHttp(
  app: Hono<HttpEnv>,
  { address, flag, idleTimeoutMs, tls }: HttpOptions,
): Promise<Listener> {
  const handle = getRequestListener(app.fetch, { overrideGlobalObjects: false });
  const underway = new Underway();
  const onRequest: RequestListener = (request, response) => {
    response.once('close', () => {
      if (!server.listening) server.closeIdleConnections();
    });
    // Silence counts against the client only if the client is what the server is waiting for.
    response.on('timeout', (socket: Socket) => {
      if (request.complete && socket.writableLength === 0) socket.setTimeout(idleTimeoutMs);
      else socket.destroy();
    });
    underway.add(handle(request, response));
  };
  const server: Server = tls
    ? createTlsServer({ ...TIMEOUTS, ...tls }, onRequest)
    : createServer(TIMEOUTS, onRequest);
  server.timeout = idleTimeoutMs;

  return {
    url: `${tls ? 'https' : 'http'}://${await bind(server, address, flag)}`,
    async close(timeoutMs) {
      const cutOff = setTimeout(() => server.closeAllConnections(), timeoutMs);
      await once(server.close(), 'close');
      clearTimeout(cutOff);
      await underway.finished();
    },
  };
}
