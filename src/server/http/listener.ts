import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import type { Hono } from 'hono';
import { GitpailError, hasCode, messageOf } from '../../errors.js';
import { type ListenAddress, showListenAddress } from '../config.js';
import type { HttpEnv } from './context.js';

const IDLE_TIMEOUT_MS = 300_000;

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

export interface HttpListener {
  /** With the port that was bound. */
  readonly url: string;
  /** Takes no more requests, gives those under way until `timeoutMs`, and then cuts them off. */
  close(timeoutMs: number): Promise<void>;
}

/** `flag` is the setting that an error tells the operator to change. */
export async function listen(
  app: Hono<HttpEnv>,
  address: ListenAddress,
  flag: string,
  tls?: TlsFiles,
): Promise<HttpListener> {
  const handle = getRequestListener(app.fetch, { overrideGlobalObjects: false });
  const handlers = new Set<Promise<void>>();
  const onRequest: RequestListener = (request, response) => {
    response.once('close', () => {
      if (!server.listening) server.closeIdleConnections();
    });
    const handler = handle(request, response).finally(() => handlers.delete(handler));
    handlers.add(handler);
  };
  const server: Server = tls
    ? createTlsServer({ ...TIMEOUTS, ...tls }, onRequest)
    : createServer(TIMEOUTS, onRequest);
  server.timeout = IDLE_TIMEOUT_MS;

  try {
    await once(server.listen(address.port, address.host), 'listening');
  } catch (error) {
    const where = showListenAddress(address);
    const problem = hasCode(error, 'EADDRINUSE')
      ? `${where} is already in use`
      : `cannot listen on ${where} (${messageOf(error)})`;
    throw new GitpailError('configuration', `${problem}: choose another address with ${flag} HOST:PORT`);
  }

  const { port } = server.address() as AddressInfo;
  return {
    url: `${tls ? 'https' : 'http'}://${showListenAddress({ ...address, port })}`,
    async close(timeoutMs) {
      const cutOff = setTimeout(() => server.closeAllConnections(), timeoutMs);
      await new Promise((resolve) => server.close(resolve));
      clearTimeout(cutOff);
      // A handler outlives its connection while it finishes a swap or removes its scratch files.
      await Promise.allSettled(handlers);
    },
  };
}
