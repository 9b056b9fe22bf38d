// Bulk bytes over HTTP, on Node's own streams.

import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { GitpailError, hasCode, messageOf, quote } from '../../errors.js';
import type { Exchange } from '../../protocol/exchange.js';
import { PacketReader } from '../../protocol/packet-reader.js';
import { Responder } from '../../protocol/responder.js';
import { toFailure } from '../failure.js';
import { abortOnClose, lenderTo, writerTo } from '../outflow.js';
import type { HttpContext } from './context.js';

export const NO_CACHE = { 'Cache-Control': 'no-cache, no-store, max-age=0, must-revalidate' };

/**
 * The status is 200 whatever `run` does: git prints an error that comes in the protocol's own framing,
 * but of any other response to a POST it shows only the number. Only a node that is too busy says so by its
 * status, on which a proxy or a client can act.
 */
export async function streamExchange(
  c: HttpContext,
  contentType: string,
  run: (exchange: Exchange) => Promise<void>,
): Promise<Response> {
  const { incoming, outgoing } = c.env;
  const reader = new PacketReader(bodyOf(incoming));
  const signal = signalOf(c);
  const write = writerTo(outgoing, signal);
  function begin(more?: { 'Content-Length': number }): void {
    if (outgoing.headersSent) return;
    // The last header tells nginx to pass progress and keep-alives on at once.
    outgoing.writeHead(200, { 'Content-Type': contentType, ...NO_CACHE, 'X-Accel-Buffering': 'no', ...more });
  }
  const responder = new Responder(async (bytes, how) => {
    if (how !== 'last' || outgoing.headersSent || !incoming.complete) {
      begin();
      return write(bytes, how);
    }
    begin({ 'Content-Length': bytes.length });
    outgoing.end(bytes);
  });
  try {
    await run({ reader, responder, signal, stateless: true });
  } catch (error) {
    c.set('error', error);
    // Git reads no response until it has sent all of its request.
    await discardRest(incoming);
    if (hasCode(error, 'busy') && !outgoing.headersSent) throw error;
    await responder.fail(toFailure(error).message).catch(() => {});
  }
  await discardRest(incoming);
  begin();
  outgoing.end();
  return RESPONSE_ALREADY_SENT;
}

type SendBody = (
  status: number,
  headers: Record<string, string>,
  body: AsyncIterable<Buffer> | Iterable<Buffer>,
) => Promise<void>;

/** A failure before `produce` sends becomes an error response. One after that cuts the connection, so it shows. */
export async function sendDownload(
  c: HttpContext,
  produce: (send: SendBody) => Promise<void>,
): Promise<Response> {
  const { incoming, outgoing } = c.env;
  try {
    await produce(async (status, headers, body) => {
      outgoing.writeHead(status, { ...headers, ...NO_CACHE, 'X-Content-Type-Options': 'nosniff' });
      const write = lenderTo(outgoing, signalOf(c));
      if (incoming.method !== 'HEAD') for await (const chunk of body) await write(chunk);
      outgoing.end();
    });
  } catch (error) {
    if (!outgoing.headersSent) throw error;
    c.set('error', error);
    outgoing.destroy();
  }
  return RESPONSE_ALREADY_SENT;
}

/** Aborted when the response is over, or the client has gone. */
export function signalOf(c: HttpContext): AbortSignal {
  const signal = c.get('signal') ?? abortOnClose(c.env.outgoing).signal;
  c.set('signal', signal);
  return signal;
}

/** The body of a request, as a store can take it. The connection outlasts a refusal, to carry it. */
export async function* uploadedBytes(c: HttpContext): AsyncGenerator<Buffer> {
  try {
    yield* c.env.incoming.iterator({ destroyOnReturn: false });
  } catch (cause) {
    throw new GitpailError('bad-request', 'the upload broke off', { cause });
  }
}

function bodyOf(incoming: IncomingMessage): AsyncIterable<Buffer> {
  const encoding = incoming.headers['content-encoding']?.toLowerCase() ?? 'identity';
  if (encoding === 'identity') return incoming;
  if (encoding === 'gzip' || encoding === 'x-gzip') return gunzip(incoming);
  throw new GitpailError('bad-request', `unsupported Content-Encoding ${quote(encoding)}`);
}

async function* gunzip(incoming: IncomingMessage): AsyncGenerator<Buffer> {
  const inflated = incoming.pipe(createGunzip());
  finished(incoming).catch((error) => inflated.destroy(error));
  try {
    yield* inflated;
  } catch (error) {
    throw new GitpailError('bad-request', `cannot unzip the request: ${messageOf(error)}`);
  }
}

export async function discardRest(incoming: IncomingMessage): Promise<void> {
  if (incoming.readableEnded || incoming.destroyed) return;
  // An iterator that was left unfinished keeps the stream from flowing.
  incoming.unpipe().removeAllListeners('readable');
  await finished(incoming.resume()).catch(() => {});
}
