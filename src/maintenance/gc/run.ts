import { GitpailError, hasCode, messageOf } from '../../errors.js';
import type { Repository } from '../../repo/repositories.js';
import type { Upkeep } from '../../repo/upkeep.js';
import type { Listed } from '../../store/store.js';
import { inParallel } from '../../waiting.js';
import type { MaintenanceServices } from '../services.js';
import { hasPassed, type Policy } from './policy.js';
import { type Amounts, type GcReport, noAmounts } from './report.js';

const PARALLEL_REQUESTS = 16;
const MAX_MESSAGES = 100;

export interface GcRequest {
  readonly policy: Policy;
  readonly dryRun: boolean;
  readonly signal: AbortSignal;
}

export const sizeOfAll = (items: readonly { size: number }[]) =>
  items.reduce((sum, { size }) => sum + size, 0);

/** One run of gc: what its steps work with, and what they have to report. */
export class Run implements GcRequest {
  readonly services: MaintenanceServices;
  readonly policy: Policy;
  readonly dryRun: boolean;
  readonly signal: AbortSignal;
  readonly #startedAt = new Date().toISOString();
  readonly #amounts = noAmounts();
  readonly #notes: string[] = [];
  readonly #problems: string[] = [];

  constructor(services: MaintenanceServices, { policy, dryRun, signal }: GcRequest) {
    this.services = services;
    this.policy = policy;
    this.dryRun = dryRun;
    this.signal = signal;
  }

  isPastGrace(since: number | string): boolean {
    return hasPassed(this.policy.graceMs, since);
  }

  count(kind: keyof Amounts, count: number, bytes: number): void {
    this.#amounts[kind].count += count;
    this.#amounts[kind].bytes += bytes;
  }

  note(subject: string, text: string): void {
    this.#notes.push(`${subject}: ${text}`);
  }

  /** One step's failure is no reason to leave out the others. Returns whether it succeeded. */
  async attempt(subject: string, step: () => Promise<unknown>): Promise<boolean> {
    this.signal.throwIfAborted();
    try {
      await step();
      return true;
    } catch (error) {
      this.signal.throwIfAborted();
      this.#problems.push(
        `${subject}: ${error instanceof GitpailError ? '' : 'internal error: '}${messageOf(error)}`,
      );
      return false;
    }
  }

  forEach<T>(items: readonly T[], work: (item: T) => Promise<void>): Promise<void> {
    return inParallel(items, PARALLEL_REQUESTS, (item) => {
      this.signal.throwIfAborted();
      return work(item);
    });
  }

  async delete(files: readonly Listed[]): Promise<void> {
    if (!this.dryRun) await this.forEach(files, ({ key }) => this.services.store.delete(key));
  }

  /** For a change to a repository that another gc may be purging. It is no failure if that gets there first. */
  async commit({ manifest, transactions }: Repository, change: Upkeep): Promise<void> {
    try {
      await transactions.commit(change);
    } catch (error) {
      const isGone =
        hasCode(error, 'no-repository') ||
        !(await this.services.repositories.inspect(manifest.state.manifest.id));
      if (!isGone) throw error;
    }
  }

  report(): GcReport {
    const shorten = (messages: string[]) =>
      messages.length > MAX_MESSAGES
        ? [...messages.slice(0, MAX_MESSAGES), `and ${messages.length - MAX_MESSAGES} more`]
        : messages;
    return {
      dryRun: this.dryRun,
      startedAt: this.#startedAt,
      finishedAt: new Date().toISOString(),
      amounts: this.#amounts,
      notes: shorten(this.#notes),
      problems: shorten(this.#problems),
    };
  }
}
