import type { Socket } from 'node:net';
import { finished } from 'node:stream';
import type { MiddlewareHandler } from 'hono';
import { logOutcome } from '../outcome.js';
import type { NodeServices } from '../services.js';
import type { HttpEnv } from './context.js';

/** Counts each request and logs one line for it, once both its handler and its response have ended. */
export function observeRequests({ metrics, log }: NodeServices): MiddlewareHandler<HttpEnv> {
  /** How much of each connection's traffic has been put down to its earlier requests. */
  const counted = new WeakMap<Socket, { received: number; sent: number }>();
  function takeTraffic(socket: Socket) {
    const before = counted.get(socket) ?? { received: 0, sent: 0 };
    const total = { received: socket.bytesRead, sent: socket.bytesWritten ?? before.sent };
    counted.set(socket, total);
    return { received: total.received - before.received, sent: total.sent - before.sent };
  }

  return async (c, next) => {
    const began = performance.now();
    const { incoming, outgoing } = c.env;
    const { socket } = incoming;
    const ended = new Promise<{ received: number; sent: number; gone: boolean }>((resolve) => {
      finished(outgoing, (error) => resolve({ ...takeTraffic(socket), gone: Boolean(error) }));
    });
    await next();

    void ended.then(({ received, sent, gone }) => {
      const { route = 'other', address: client, user, error, details } = c.var;
      // 499 is how nginx records a client that left.
      const status = gone ? 499 : outgoing.statusCode;
      const ms = performance.now() - began;
      metrics.requests.inc({ route, status });
      metrics.receivedBytes.inc({ route }, received);
      metrics.sentBytes.inc({ route }, sent);
      metrics.duration.observe({ route }, ms / 1000);

      const request = {
        method: incoming.method,
        path: c.req.path,
        status,
        ms: Math.round(ms),
        received,
        sent,
      };
      const line = { ...request, client, user, ...details };
      // Git begins every command without its credentials.
      const isChallenge = status === 401 && !incoming.headers.authorization && route !== 'api';
      if (error === undefined && (route === 'healthz' || route === 'metrics')) log.debug(line, 'request');
      else logOutcome({ metrics, log }, line, isChallenge ? undefined : error, gone);
    });
  };
}
