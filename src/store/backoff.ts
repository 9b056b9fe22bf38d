import { setTimeout as sleep } from 'node:timers/promises';

/** Waits a random time, up to twice as long with each attempt (counted from 0), so that rivals fall out of step. */
export function backOff(attempt: number, { firstMs = 10, mostMs = 1000 } = {}): Promise<void> {
  return sleep(Math.random() * Math.min(mostMs, firstMs * 2 ** attempt));
}
