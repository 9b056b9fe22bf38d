// Carries git's protocol over a connection that stays open in both directions.

import { type Duplex, PassThrough } from 'node:stream';
import { GitpailError } from '../errors.js';
import type { Exchange } from '../protocol/exchange.js';
import { PacketReader } from '../protocol/packet-reader.js';
import { Responder, type Send } from '../protocol/responder.js';
import { settlesWithin } from '../waiting.js';
import { abortOnClose, writerTo } from './outflow.js';

/** Asked at each time-out whether the client has a reason to be silent. */
export type Excuse = () => Promise<boolean>;

/** The time-out runs only while the server waits for the client, to send or to take what it is sent. */
export function exchangeOver(stream: Duplex, idleTimeoutMs: number) {
  const gone = abortOnClose(stream);
  const { signal } = gone;
  const write = writerTo(stream, signal);
  // An SSH channel says that it is closed only when all has been read, so something must always be reading.
  const inbound = stream.pipe(new PassThrough());
  stream.once('close', () => inbound.destroy());
  const traffic = { received: 0, sent: 0 };

  let isExcused: Excuse | undefined;

  async function patiently<T>(waiting: Promise<T>): Promise<T> {
    while (!(await settlesWithin(waiting, idleTimeoutMs))) {
      if (await isExcused?.()) continue;
      throw new GitpailError('bad-request', `the connection was idle for ${idleTimeoutMs / 1000} s`);
    }
    return waiting;
  }

  async function* input(): AsyncGenerator<Buffer> {
    const chunks: AsyncIterator<Buffer> = inbound.iterator({ destroyOnReturn: false });
    for (let next = await patiently(chunks.next()); !next.done; next = await patiently(chunks.next())) {
      traffic.received += next.value.length;
      yield next.value;
    }
  }

  const send: Send = async (bytes, how) => {
    if (!signal.aborted) traffic.sent += bytes.length;
    await patiently(write(bytes, how)).catch((error) => {
      gone.abort();
      throw error;
    });
  };

  const exchange: Exchange = {
    reader: new PacketReader(input()),
    responder: new Responder(send),
    signal,
    stateless: false,
  };
  // A client that is still sending reads nothing until it has finished.
  const discardRest = () => void stream.unpipe(inbound).resume();

  /** Waits for the client's next request to begin. False if it hangs up instead. */
  async function awaitRequest(excuse: Excuse): Promise<boolean> {
    isExcused = excuse;
    const ended = await exchange.reader.ended();
    isExcused = undefined;
    return !ended;
  }
  return { exchange, traffic, discardRest, awaitRequest };
}
