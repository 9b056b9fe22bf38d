// Writing to a client, whatever the transport.
import { once } from 'node:events';
import type { Writable } from 'node:stream';
import type { Send } from '../protocol/responder.js';

/** Every response ends in this, and a new error for each would be a good part of a small one's cost. */
const CLOSED = new DOMException('the stream has closed', 'AbortError');

/** Aborted when the stream closes, which it may have done already. */
export function abortOnClose(stream: Writable): AbortController {
  const gone = new AbortController();
  if (stream.destroyed) gone.abort(CLOSED);
  stream.once('close', () => gone.abort(CLOSED));
  return gone;
}

/** Each write waits until there is room for more, or until `signal` says that there never will be. */
export function writerTo(stream: Writable, signal: AbortSignal): Send {
  const lend = lenderTo(stream, signal);
  return async (bytes, how) => {
    signal.throwIfAborted();
    if (how === 'lent') await lend(bytes);
    else if (!stream.write(bytes)) await once(stream, 'drain', { signal });
  };
}

/** The same, but it waits until the stream has let go of the bytes, so that the caller can use their buffer again. */
export function lenderTo(stream: Writable, signal: AbortSignal): (bytes: Buffer) => Promise<void> {
  return (bytes) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const giveUp = () => reject(signal.reason);
      signal.addEventListener('abort', giveUp);
      stream.write(bytes, (error) => {
        signal.removeEventListener('abort', giveUp);
        if (error) reject(error);
        else resolve();
      });
    });
}
