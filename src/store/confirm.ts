import { GitpailError, hasCode, isDiskFull } from '../errors.js';
import { backOff } from './backoff.js';

const MAX_SENDS = 8;
const LAST_SEND_AFTER_MS = 60_000;

export interface ConditionalWrite {
  readonly send: () => Promise<void>;
  /** Looks for the write's nonce. Undefined while the document is unchanged, since the write could yet arrive. */
  readonly didLand: () => Promise<boolean | undefined>;
  /** How a client can find out for itself. */
  readonly advice?: string;
}

/**
 * No failure proves that a conditional write did not land, so after one the only safe steps are to look, and to send
 * the same bytes again. True means that it is durable; false, that another writer came first and it can never happen.
 * If the store will not say which, this fails with `unconfirmed`.
 */
export async function confirmWrite({ send, didLand, advice }: ConditionalWrite): Promise<boolean> {
  let cause: unknown;
  const deadline = performance.now() + LAST_SEND_AFTER_MS;
  for (let attempt = 0; attempt < MAX_SENDS && performance.now() < deadline; attempt++) {
    try {
      await send();
      return true;
    } catch (error) {
      // A folder runs out of room before its rename, so such a write has not landed and never will.
      if (!hasCode(error, 'conflict', 'unavailable') || (attempt === 0 && isDiskFull(error))) throw error;
      cause = error;
    }
    try {
      const landed = await didLand();
      if (landed !== undefined) return landed;
    } catch (error) {
      cause = error;
    }
    await backOff(attempt, { firstMs: 100, mostMs: 2000 });
  }
  const message = 'the store did not confirm the change, which may or may not have been made';
  throw new GitpailError('unconfirmed', advice ? `${message}: ${advice}` : message, { cause });
}
