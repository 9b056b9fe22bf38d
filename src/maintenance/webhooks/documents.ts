// A webhook is in its repository's settings, and its events are the ref log. These say how far each has got.
import { z } from 'zod';
import { keys } from '../../repo/documents.js';
import { idSchema } from '../../store/document.js';
import { SharedDocument, sharedKind } from '../../store/shared-document.js';
import type { Store } from '../../store/store.js';

const time = z.iso.datetime();

const progress = z.object({
  /** All entries of the log up to this one have been delivered. */
  sequence: z.int(),
  /** Until then, a node is sending, or is waiting after a failure. */
  notBefore: time.nullable(),
  /** Who set that. */
  sender: idSchema.nullable(),
  /** In a row, and the last one's cause. */
  failures: z.int(),
  problem: z.string().nullable(),
  deliveredAt: time.nullable(),
});

export type Progress = z.infer<typeof progress>;

const deliveryLists = sharedKind(1, z.record(idSchema, progress));
const indexes = sharedKind(1, z.record(idSchema, time));

export function noProgress(after: number): Progress {
  return { sequence: after, notBefore: null, sender: null, failures: 0, problem: null, deliveredAt: null };
}

/** By the webhook's id. */
export function deliveriesOf(store: Store, repository: string): SharedDocument<Record<string, Progress>> {
  return new SharedDocument(store, keys.deliveries(repository), deliveryLists, {});
}

/** The repositories that may have webhooks, and when one was last about to be added to each. */
export function indexIn(store: Store): SharedDocument<Record<string, string>> {
  return new SharedDocument(store, 'webhooks.json', indexes, {});
}
