import { z } from 'zod';
import { idSchema } from './document.js';
import { SharedDocument, sharedKind } from './shared-document.js';
import { type Store, uniqueId } from './store.js';

export const LEASE_MS = 15_000;

const leases = sharedKind(1, z.object({ holder: idSchema, expiresAt: z.iso.datetime() }).nullable());

/**
 * Runs `work` unless another process is doing so, and says whether it did. A lease only saves effort: its holder
 * can lose it unawares, so the work must be safe beside itself.
 */
export async function underLease(store: Store, key: string, work: () => Promise<void>): Promise<boolean> {
  const document = new SharedDocument(store, key, leases, null);
  const holder = uniqueId();
  const take = () =>
    document.update((lease) =>
      lease && lease.holder !== holder && Date.parse(lease.expiresAt) > Date.now()
        ? lease
        : { holder, expiresAt: new Date(Date.now() + LEASE_MS).toISOString() },
    );

  await document.read();
  if ((await take())?.holder !== holder) return false;
  const renewing = setInterval(() => void take().catch(() => {}), LEASE_MS / 3);
  try {
    await work();
    return true;
  } finally {
    clearInterval(renewing);
    await document.update((lease) => (lease?.holder === holder ? null : lease)).catch(() => {});
  }
}
