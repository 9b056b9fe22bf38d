import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import type { Repository } from '../../repo/repositories.js';
import type { Webhook } from '../../repo/settings.js';
import type { SharedDocument } from '../../store/shared-document.js';
import { inParallel } from '../../waiting.js';
import type { MaintenanceServices, Reporter } from '../services.js';
import { deliver } from './deliver.js';
import { indexIn } from './documents.js';
import { type Event, send } from './send.js';
import type { Allowance } from './target.js';

const PARALLEL_DELIVERIES = 32;
const PARALLEL_READS = 8;
/** A longer wait is left to the patrol. */
const LONGEST_WAIT_MS = 60_000;
/** Far longer than it takes to add a webhook. */
const KEEP_IN_INDEX_MS = 3600_000;

/** Delivers webhooks in the background: at once for this node's writes, and by patrol for those of a node that died. */
export class Courier {
  readonly isAllowed: Allowance;
  readonly #services: Pick<MaintenanceServices, 'store' | 'repositories'>;
  readonly #log: Reporter;
  readonly #index: SharedDocument<Record<string, string>>;
  readonly #stop = new AbortController();
  readonly #turn = pLimit(PARALLEL_DELIVERIES);
  readonly #running = new Set<Promise<unknown>>();
  /** These three are by the webhook's id. */
  readonly #served = new Map<string, Repository>();
  readonly #alarms = new Map<string, AbortController>();
  readonly #caughtUpTo = new LRUCache<string, number>({ max: 100_000 });

  constructor(
    services: Pick<MaintenanceServices, 'store' | 'repositories'>,
    isAllowed: Allowance,
    log: Reporter,
  ) {
    this.isAllowed = isAllowed;
    this.#services = services;
    this.#log = log;
    this.#index = indexIn(services.store);
    setMaxListeners(0, this.#stop.signal);
  }

  notice(repository: Repository): void {
    const { sequence, settings } = repository.manifest.state.manifest;
    for (const webhook of settings.webhooks ?? []) {
      if (this.#caughtUpTo.get(webhook.id) === sequence) continue;
      const isServed = this.#served.has(webhook.id);
      this.#served.set(webhook.id, repository);
      if (isServed) continue;
      const serving: Promise<unknown> = this.#serve(webhook).then(() => this.#running.delete(serving));
      this.#running.add(serving);
    }
  }

  /** Ends any pause that this node is making after a failure. */
  hurry(repository: Repository, webhook: string): void {
    this.#alarms.get(webhook)?.abort();
    this.notice(repository);
  }

  /** Must succeed before a repository is given a webhook. */
  async enlist(repository: string): Promise<void> {
    await this.#index.update((index) => ({ ...index, [repository]: new Date().toISOString() }));
  }

  /** One request, and one more for each repository that has a webhook. */
  async patrol(): Promise<void> {
    await inParallel(Object.entries(await this.#index.read()), PARALLEL_READS, async ([id, enlistedAt]) => {
      try {
        const repository = await this.#services.repositories.inspect(id);
        if (repository?.manifest.state.manifest.settings.webhooks?.length) return this.notice(repository);
        if (Date.now() - Date.parse(enlistedAt) < KEEP_IN_INDEX_MS) return;
        await this.#index.update(({ [id]: time, ...others }) =>
          time && time !== enlistedAt ? { ...others, [id]: time } : others,
        );
      } catch (err) {
        this.#log.error({ repository: id, err }, 'cannot look for webhooks');
      }
    });
  }

  async close(): Promise<void> {
    this.#stop.abort();
    for (const alarm of this.#alarms.values()) alarm.abort();
    await Promise.all(this.#running);
  }

  /** If the store fails, the next patrol tries again. */
  async #serve(webhook: Webhook): Promise<void> {
    const { store } = this.#services;
    const { signal } = this.#stop;
    const sendLogged = async (event: Event) => {
      const problem = await send(webhook, event, this.isAllowed, signal);
      if (problem && !signal.aborted)
        this.#log.warn({ webhook: webhook.id, delivery: event.id, problem }, 'webhook failed');
      return problem;
    };
    try {
      for (
        let repository = this.#served.get(webhook.id);
        repository && !signal.aborted;
        repository = this.#served.get(webhook.id)
      ) {
        const { sequence, settings } = repository.manifest.state.manifest;
        if (
          !settings.webhooks?.some(({ id }) => id === webhook.id) ||
          this.#caughtUpTo.get(webhook.id) === sequence
        )
          return;
        const alarm = new AbortController();
        this.#alarms.set(webhook.id, alarm);
        const comeBackAt = await this.#turn(deliver, {
          store,
          repository,
          webhook,
          send: sendLogged,
          signal,
        });
        if (comeBackAt === undefined) this.#caughtUpTo.set(webhook.id, sequence);
        else if (comeBackAt - Date.now() > LONGEST_WAIT_MS) return;
        else
          await sleep(Math.max(0, comeBackAt - Date.now()), undefined, { signal: alarm.signal }).catch(
            () => {},
          );
      }
    } catch (err) {
      if (!signal.aborted) this.#log.error({ webhook: webhook.id, err }, 'cannot deliver a webhook');
    } finally {
      this.#served.delete(webhook.id);
      this.#alarms.delete(webhook.id);
    }
  }
}
