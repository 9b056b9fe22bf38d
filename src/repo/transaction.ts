// The one way in which a repository changes.

import { repositoryNotFound } from '../accounts/authorize.js';
import { type AccountRef, refTo } from '../accounts/documents.js';
import { GitpailError } from '../errors.js';
import type { ObjectFormat, Oid } from '../git/object-id.js';
import { backOff } from '../store/backoff.js';
import { Batcher, settle } from '../store/batcher.js';
import type { LfsRecord, PackRecord } from './documents.js';
import type { Draft, ManifestFile } from './manifest-file.js';
import { isMerged, MERGED, pullOfRef, refOfPull, withMerged } from './merged-pulls.js';
import { enforce } from './protection.js';
import { applyUpdates, type RefUpdate, type Refusals, STALE } from './ref-rules.js';
import type { RefTable } from './ref-table.js';
import type { Settings } from './settings.js';
import { requireFormat } from './state.js';
import { applyUpkeep, type Upkeep } from './upkeep.js';

/** No swap is begun for a batch that has been tried for this long. */
const GIVE_UP_AFTER_MS = 60_000;

export interface RefTransaction {
  readonly actor: AccountRef;
  readonly objectFormat: ObjectFormat;
  readonly updates: readonly RefUpdate[];
  readonly atomic: boolean;
  readonly pushOptions: readonly string[];
  /** The new objects, stored already. Transactions that are committed together may have the same. */
  readonly pack: PackRecord | undefined;
  /** Of the state in which all else that the new values reach was found, before the pack was stored. */
  readonly epoch: number;
  /** A pull request that is merged by these updates, provided that its ref is still at `tip`. */
  readonly merges?: { readonly number: number; readonly tip: Oid } | undefined;
}

/** Gives the settings to change, or throws to refuse. It may be called several times. */
export type Amend = (settings: Settings, refs: RefTable) => Partial<Settings>;

export interface SettingsTransaction {
  readonly actor: AccountRef;
  readonly amend: Amend;
}

/** The objects are stored already. The log says nothing of these, which can come by the hundred thousand. */
export interface LfsTransaction {
  readonly lfs: readonly LfsRecord[];
  /** Of a state from before the objects were claimed, or in which they were held. */
  readonly epoch: number;
}

export type Transaction = RefTransaction | SettingsTransaction | LfsTransaction | Upkeep;

/** `check-again`: nothing was changed, because something that the transaction relied on may be gone. */
export type Outcome = Refusals | 'check-again';

/** Commits a repository's transactions. Those that arrive during one swap of the manifest share the next. */
export class TransactionQueue {
  readonly #file: ManifestFile;
  readonly #batcher = new Batcher((batch: Transaction[]) => this.#commitBatch(batch));

  readonly #onSwap: () => void;

  constructor(file: ManifestFile, onSwap = () => {}) {
    this.#file = file;
    this.#onSwap = onSwap;
  }

  /** Resolves once all that is not refused is durable. */
  commit(transaction: Transaction): Promise<Outcome> {
    return this.#batcher.add(transaction);
  }

  commitTogether(transactions: readonly Transaction[]): Promise<Outcome>[] {
    return this.#batcher.addAll(transactions);
  }

  /** The first try uses the state in memory. If that is out of date, the swap fails and says so. */
  async #commitBatch(batch: readonly Transaction[]): Promise<PromiseSettledResult<Outcome>[]> {
    const deadline = performance.now() + GIVE_UP_AFTER_MS;
    for (let attempt = 0; performance.now() < deadline; attempt++) {
      const { state } = this.#file;
      const lfs = batch.some(changesLfs) ? await this.#file.lfsTable(state) : undefined;
      const draft: Draft = { ...state.manifest, refs: state.refs, lfs, transactions: [], changed: false };
      const outcomes = batch.map((each) => settle(() => apply(draft, each)));

      if (!draft.changed) {
        // With no swap to vouch for the state, only one read since the batch arrived will do.
        if (attempt > 0) return outcomes;
        await this.#file.refresh();
      } else if (await this.#file.swap(state, draft)) {
        this.#onSwap();
        return outcomes;
      } else if (attempt > 0) {
        await backOff(attempt, { mostMs: 250 });
        await this.#file.refresh();
      }
    }
    throw new GitpailError('conflict', 'the repository is too busy, and nothing was changed: try again');
  }
}

function changesLfs(transaction: Transaction): boolean {
  return 'lfs' in transaction || ('released' in transaction && transaction.released.length > 0);
}

function apply(draft: Draft, transaction: Transaction): Outcome {
  if (draft.purged) throw repositoryNotFound();
  if ('amend' in transaction) return amend(draft, transaction);
  if ('upkeep' in transaction) {
    if (!applyUpkeep(draft, transaction)) return 'check-again';
    draft.changed = true;
    return new Map();
  }
  if (draft.settings.deletedAt) throw repositoryNotFound();
  if (transaction.epoch !== draft.epoch) return 'check-again';
  if ('updates' in transaction) return updateRefs(draft, transaction);
  const lfs = draft.lfs?.with(transaction.lfs);
  draft.changed ||= lfs !== draft.lfs;
  draft.lfs = lfs;
  return new Map();
}

function amend(draft: Draft, transaction: SettingsTransaction): Outcome {
  const settings = transaction.amend(draft.settings, draft.refs);
  draft.changed = true;
  draft.settings = { ...draft.settings, ...settings };
  draft.transactions.push({ actor: refTo(transaction.actor), updates: [], settings });
  return new Map();
}

function updateRefs(draft: Draft, transaction: RefTransaction): Outcome {
  const { actor, atomic, pushOptions, pack, merges } = transaction;
  const { settings } = draft;
  requireFormat(draft, transaction.objectFormat);

  const updates = enforce(settings.protections, actor, guardPulls(draft, transaction));
  const { refs, head, applied, refusals } = applyUpdates(
    { refs: draft.refs, head: settings.head },
    updates,
    atomic,
  );
  if (merges && refusals.size === 0) draft.mergedPulls = withMerged(draft.mergedPulls, merges.number);
  else if (applied.length === 0) return refusals;

  draft.changed = true;
  draft.refs = refs;
  draft.objectFormat = transaction.objectFormat;
  draft.settings = { ...settings, head };
  if (pack && !draft.packs.includes(pack)) draft.packs = [...draft.packs, pack];
  draft.transactions.push({
    actor: refTo(actor),
    updates: applied.map((update) => ({ name: update.name, old: update.old, new: update.new })),
    settings: head === settings.head ? undefined : { head },
    pushOptions: pushOptions.length > 0 ? [...pushOptions] : undefined,
  });
  return refusals;
}

/** A merged pull request's ref can be deleted, but not moved. */
function guardPulls({ refs, mergedPulls }: Draft, { updates, merges }: RefTransaction): RefUpdate[] {
  const hasMoved = merges && refs.get(refOfPull(merges.number))?.oid !== merges.tip;
  return updates.map((update) => {
    if (update.new && isMerged(mergedPulls, merges?.number ?? pullOfRef(update.name))) {
      return { ...update, refusal: MERGED };
    }
    return hasMoved ? { ...update, refusal: `${STALE}: the pull request has moved` } : update;
  });
}
