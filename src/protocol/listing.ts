import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ByteString } from '../git/byte-string.js';
import { keyOf, type Reading } from '../repo/fetch.js';
import type { Exchange } from './exchange.js';
import { inBatches } from './responder.js';

/** Ends a response with a list of refs, which is encoded once for each state and `question`. */
export function sendListing(
  { packs, state, signal, responder }: Reading & Pick<Exchange, 'responder'>,
  question: unknown,
  list: () => Iterable<ByteString>,
): Promise<void> {
  async function encode() {
    const batches: Buffer[] = [];
    for (const batch of inBatches(list())) if (batches.push(batch) % 8 === 0) await nextTurn();
    const value = Buffer.concat(batches);
    return { value, bytes: Math.max(value.length, Buffer.poolSize) };
  }
  return packs.answers.use(keyOf(state, 'refs', question), signal, encode, (bytes) =>
    responder.framed(bytes, 'last'),
  );
}
