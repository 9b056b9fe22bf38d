// Carries one exchange of git's protocol over one HTTP request, on Node's own streams.
import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { finished } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { GitpailError, messageOf, quote } from '../../errors.js';
import type { Exchange } from '../../protocol/exchange.js';
import { PacketReader } from '../../protocol/packet-reader.js';
import { Responder, type Service } from '../../protocol/responder.js';
import { toFailure } from '../failure.js';
import type { HttpContext } from './context.js';

export const NO_CACHE = { 'Cache-Control': 'no-cache, no-store, max-age=0, must-revalidate' };

/**
 * The status is 200 whatever `run` does: git prints an error that comes in the protocol's own framing,
 * but of any other response to a POST it shows only the number.
 */
export async function streamExchange(
  c: HttpContext,
  service: Service,
  part: 'advertisement' | 'result',
  run: (exchange: Exchange) => Promise<void>,
): Promise<Response> {
  const { incoming, outgoing } = c.env;
  const reader = new PacketReader(bodyOf(incoming));
  const gone = new AbortController();
  const { signal } = gone;
  if (outgoing.destroyed) gone.abort();
  outgoing.once('close', () => gone.abort());

  const send = async (bytes: Buffer) => {
    signal.throwIfAborted();
    if (!outgoing.write(bytes)) await once(outgoing, 'drain', { signal });
  };
  const responder = new Responder(send, part === 'result' ? service : part);
  const contentType = `application/x-${service}-${part}`;
  // The last header tells nginx to pass progress and keep-alives on at once.
  outgoing.writeHead(200, { 'Content-Type': contentType, ...NO_CACHE, 'X-Accel-Buffering': 'no' });
  try {
    await run({ reader, responder, signal });
  } catch (error) {
    c.set('error', error);
    // Git reads no response until it has sent all of its request.
    await discardRest(incoming);
    await responder.fail(toFailure(error).message).catch(() => {});
  }
  await discardRest(incoming);
  outgoing.end();
  return RESPONSE_ALREADY_SENT;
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

async function discardRest(incoming: IncomingMessage): Promise<void> {
  if (incoming.readableEnded || incoming.destroyed) return;
  // An iterator that was left unfinished keeps the stream from flowing.
  incoming.unpipe().removeAllListeners('readable');
  await finished(incoming.resume()).catch(() => {});
}
