import { GitpailError } from '../../errors.js';
import { underLease } from '../../store/lease.js';
import type { MaintenanceServices, Reporter } from '../services.js';
import { collectGarbage } from './collect.js';
import { Journal } from './journal.js';
import { hasPassed, type Policy } from './policy.js';
import type { GcReport } from './report.js';

const LEASE_KEY = 'gc/lease.json';

/** Runs gc on a node: when an admin asks, and when no node has for an interval. */
export class Collector {
  readonly policy: Policy;
  readonly journal: Journal;
  readonly #services: MaintenanceServices;
  readonly #log: Reporter;
  readonly #stop = new AbortController();
  /** By whether they are dry. */
  readonly #running = new Map<boolean, Promise<GcReport>>();

  constructor(services: MaintenanceServices, policy: Policy, log: Reporter) {
    this.policy = policy;
    this.journal = new Journal(services.store);
    this.#services = services;
    this.#log = log;
  }

  /** Joins a run that is under way on this node. It goes on whether or not anyone is waiting. */
  run(dryRun: boolean): Promise<GcReport> {
    const running =
      this.#running.get(dryRun) ?? this.#run(dryRun).finally(() => this.#running.delete(dryRun));
    this.#running.set(dryRun, running);
    return running;
  }

  async runIfDue(intervalMs: number): Promise<void> {
    const isDue = async () => hasPassed(intervalMs, (await this.journal.read()).idleSince ?? 0);
    if (!(await isDue())) return;
    await underLease(this.#services.store, LEASE_KEY, async () => {
      if (await isDue()) await this.run(false);
    });
  }

  async close(): Promise<void> {
    this.#stop.abort(new GitpailError('unavailable', 'the server is stopping'));
    await Promise.allSettled(this.#running.values());
  }

  async #run(dryRun: boolean): Promise<GcReport> {
    const report = await collectGarbage(this.#services, {
      policy: this.policy,
      dryRun,
      signal: this.#stop.signal,
    });
    if (report.problems.length > 0) this.#log.error(report, 'gc had problems');
    else this.#log.info(report, 'gc');
    return this.journal.noteRun(report);
  }
}
