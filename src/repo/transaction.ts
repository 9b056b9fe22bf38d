// The one way in which a repository changes.
import { GitpailError } from '../errors.js';
import { backOff } from '../store/backoff.js';
import type { Actor, PackRecord } from './documents.js';
import type { ManifestChange, ManifestFile } from './manifest-file.js';
import { applyUpdates, type RefUpdate, type Refusals } from './ref-rules.js';
import type { RepositoryState } from './state.js';

const GIVE_UP_AFTER_MS = 60_000;

export interface Transaction {
  readonly actor: Actor;
  readonly updates: readonly RefUpdate[];
  readonly atomic: boolean;
  readonly pushOptions: readonly string[];
  /** The new objects, stored already. */
  readonly pack: PackRecord | undefined;
  /** The packs in which all else that the new values reach was found. */
  readonly checkedAgainst: readonly PackRecord[];
}

/** `check-again`: nothing was changed, because a pack that the transaction relied on is no longer live. */
export type Outcome = Refusals | 'check-again';

interface Waiter {
  readonly transaction: Transaction;
  readonly resolve: (outcome: Outcome) => void;
  readonly reject: (error: unknown) => void;
}

/** Commits a repository's transactions. Those that arrive during one swap of the manifest share the next. */
export class TransactionQueue {
  readonly #file: ManifestFile;
  #waiting: Waiter[] = [];
  #draining = false;

  constructor(file: ManifestFile) {
    this.#file = file;
  }

  /** Resolves once the updates that are not refused are durable. */
  commit(transaction: Transaction): Promise<Outcome> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ transaction, resolve, reject });
      if (!this.#draining) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#draining = true;
    while (this.#waiting.length > 0) {
      const batch = this.#waiting;
      this.#waiting = [];
      try {
        for (const [waiter, outcome] of await this.#commitBatch(batch)) waiter.resolve(outcome);
      } catch (error) {
        for (const waiter of batch) waiter.reject(error);
      }
    }
    this.#draining = false;
  }

  /** The first try uses the state in memory. If that is out of date, the swap fails and says so. */
  async #commitBatch(batch: readonly Waiter[]): Promise<Map<Waiter, Outcome>> {
    const deadline = performance.now() + GIVE_UP_AFTER_MS;
    for (let attempt = 0; performance.now() < deadline; attempt++) {
      const { state } = this.#file;
      const { change, outcomes } = draft(state, batch);
      if (change.transactions.length === 0) {
        // With no swap to vouch for the state, only one read since the batch arrived will do.
        if (attempt > 0) return outcomes;
        await this.#file.refresh();
      } else if (await this.#file.swap(state, change)) {
        return outcomes;
      } else if (attempt > 0) {
        await backOff(attempt, { mostMs: 250 });
        await this.#file.refresh();
      }
    }
    throw new GitpailError('conflict', 'the repository is too busy, and nothing was changed: try again');
  }
}

function draft(state: RepositoryState, batch: readonly Waiter[]) {
  const livePacks = new Set(state.manifest.packs.map((pack) => pack.id));
  const outcomes = new Map<Waiter, Outcome>();
  let change: ManifestChange = {
    refs: state.refs,
    head: state.head,
    packs: state.manifest.packs,
    transactions: [],
  };

  for (const waiter of batch) {
    const { actor, updates, atomic, pushOptions, pack, checkedAgainst } = waiter.transaction;
    if (!checkedAgainst.every(({ id }) => livePacks.has(id))) {
      outcomes.set(waiter, 'check-again');
      continue;
    }
    const { refs, head, applied, refusals } = applyUpdates(change, updates, atomic);
    outcomes.set(waiter, refusals);
    if (applied.length === 0) continue;

    const logged = {
      actor: { id: actor.id, name: actor.name },
      updates: applied.map((update) => ({ name: update.name, old: update.old, new: update.new })),
      head: head === change.head ? undefined : head,
      pushOptions: pushOptions.length > 0 ? [...pushOptions] : undefined,
    };
    const packs = pack ? [...change.packs, pack] : change.packs;
    change = { refs, head, packs, transactions: [...change.transactions, logged] };
  }
  return { change, outcomes };
}
