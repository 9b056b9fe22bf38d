// Sends one webhook what it has yet to hear, in order. Its place moves only after a success, so a crash repeats.
import { PERMISSION_CACHE_MS } from '../../accounts/directory.js';
import type { LogEntry } from '../../repo/documents.js';
import { readRefLog } from '../../repo/ref-log.js';
import type { Repository } from '../../repo/repositories.js';
import type { Webhook } from '../../repo/settings.js';
import { type Store, uniqueId } from '../../store/store.js';
import { deliveriesOf, noProgress, type Progress } from './documents.js';
import { type Event, eventsOf, SEND_TIMEOUT_MS } from './send.js';

/** How long other nodes leave a webhook to one that is sending. */
const TURN_MS = 2 * SEND_TIMEOUT_MS;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 3600_000;
/** Of a long backlog, so many entries are held in memory at a time. */
const MAX_ENTRIES = 1000;

export interface Delivery {
  readonly store: Store;
  readonly repository: Repository;
  readonly webhook: Webhook;
  /** Resolves to what went wrong, if anything. */
  readonly send: (event: Event) => Promise<string | undefined>;
  readonly signal: AbortSignal;
}

/** Resolves to the time at which to come back, or undefined if it has heard all that this node has seen. */
export async function deliver(delivery: Delivery): Promise<number | undefined> {
  const { store, repository, webhook, signal } = delivery;
  const { manifest } = repository.manifest.state;
  const deliveries = deliveriesOf(store, manifest.id);
  const sender = uniqueId();
  const fromNow = (ms: number) => new Date(Date.now() + ms).toISOString();
  const isFree = ({ sender: holder, notBefore }: Progress) =>
    holder === sender || !notBefore || Date.parse(notBefore) <= Date.now();
  async function isRemoved(): Promise<boolean> {
    const { settings } = (await repository.manifest.refresh(PERMISSION_CACHE_MS)).manifest;
    return !settings.webhooks?.some(({ id }) => id === webhook.id);
  }

  let progress = (await deliveries.read())[webhook.id] ?? noProgress(webhook.after);
  /** Returns false if another node has the turn, or has got further. */
  async function note(change: Partial<Progress>): Promise<boolean> {
    const { sequence } = progress;
    const all = await deliveries.update((before) => {
      const current = before[webhook.id] ?? progress;
      if (!isFree(current) || current.sequence !== sequence) return before;
      return { ...before, [webhook.id]: { ...current, ...change, sender } };
    });
    progress = all[webhook.id] ?? progress;
    return progress.sender === sender;
  }
  /** Another node's turn usually ends long before it has to. */
  const comeBack = () =>
    progress.failures > 0 && progress.notBefore
      ? Date.parse(progress.notBefore)
      : Date.now() + FIRST_RETRY_MS;

  const entries: LogEntry[] = [];
  if (progress.sequence >= manifest.sequence) return undefined;
  if (!isFree(progress)) return comeBack();
  for await (const entry of readRefLog(store, manifest, progress.sequence)) {
    if (entries.push(entry) === 2 * MAX_ENTRIES) entries.splice(0, MAX_ENTRIES);
  }

  for (const entry of entries.toReversed()) {
    const events = eventsOf(manifest, entry);
    for (const event of events) {
      if (!(await note({ notBefore: fromNow(TURN_MS) }))) return comeBack();
      if (await isRemoved()) return undefined;
      const problem = await delivery.send(event);
      if (problem === undefined) continue;
      const pause = Math.min(LONGEST_RETRY_MS, FIRST_RETRY_MS * 2 ** progress.failures);
      await note(
        signal.aborted
          ? { notBefore: null }
          : { notBefore: fromNow(pause), failures: progress.failures + 1, problem },
      );
      return comeBack();
    }
    const done = {
      sequence: entry.sequence,
      notBefore: null,
      failures: 0,
      problem: null,
      deliveredAt: fromNow(0),
    };
    if (events.length > 0 && !(await note(done))) return comeBack();
  }
  const reached = entries[0]?.sequence ?? manifest.sequence;
  if (reached === manifest.sequence) return undefined;
  await note({ sequence: reached });
  return Date.now();
}
