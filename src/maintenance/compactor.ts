import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import { keys } from '../repo/documents.js';
import { showAddress } from '../repo/name.js';
import type { Repository } from '../repo/repositories.js';
import { LEASE_MS, underLease } from '../store/lease.js';
import { compact, dueForMerging } from './compaction.js';
import type { MaintenanceServices, Reporter } from './services.js';

/** A merge costs about as many requests as two pushes, so it waits until it is worth that. */
const FEWEST_PACKS = 8;
const LONGEST_REST_MS = 1000;
const PAUSE_AFTER_FAILURE_MS = 60_000;

/** Compacts the repositories that this node writes to, in the background and one at a time. */
export class Compactor {
  readonly #services: MaintenanceServices;
  readonly #log: Reporter;
  readonly #stop = new AbortController();
  readonly #turn = pLimit(1);
  /** By the repository's id. */
  readonly #running = new Map<string, Promise<void>>();

  constructor(services: MaintenanceServices, log: Reporter) {
    this.#services = services;
    this.#log = log;
  }

  notice(repository: Repository): void {
    const { id } = repository.manifest.state.manifest;
    if (this.#running.has(id) || !this.#isDue(repository)) return;
    this.#running.set(id, this.#tend(repository, id));
  }

  async close(): Promise<void> {
    this.#stop.abort();
    await Promise.all(this.#running.values());
  }

  #isDue({ manifest }: Repository): boolean {
    const { packs, settings } = manifest.state.manifest;
    return !this.#stop.signal.aborted && !settings.deletedAt && dueForMerging(packs, FEWEST_PACKS).length > 0;
  }

  /** After a failure, it is the next write that tries again. */
  async #tend(repository: Repository, id: string): Promise<void> {
    const { signal } = this.#stop;
    const pause = (ms: number) => sleep(ms, undefined, { signal }).catch(() => {});
    const name = showAddress(repository.manifest.state.manifest.settings);
    const merge = async () => {
      const began = performance.now();
      const merged = await compact(this.#services, repository, FEWEST_PACKS, signal);
      if (merged > 0)
        this.#log.info({ repository: name, merged, ms: Math.round(performance.now() - began) }, 'compacted');
    };
    try {
      do {
        const began = performance.now();
        if (
          await this.#turn(
            async () => signal.aborted || underLease(this.#services.store, keys.lease(id), merge),
          )
        ) {
          // While pushes keep it busy, it leaves them most of the time, and merges more packs at once.
          if (this.#isDue(repository))
            await pause(Math.min(LONGEST_REST_MS, 3 * (performance.now() - began)));
          continue;
        }
        // Its holder may die, or may not have seen this node's last write.
        await pause(LEASE_MS / 5);
        await repository.manifest.refresh();
      } while (this.#isDue(repository));
    } catch (err) {
      if (!signal.aborted) this.#log.error({ repository: name, err }, 'compaction failed');
      await pause(PAUSE_AFTER_FAILURE_MS);
    }
    this.#running.delete(id);
  }
}
