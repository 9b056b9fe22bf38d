// A push, from its pack having arrived to its refs being durable.

import type { AccountRef } from '../accounts/documents.js';
import { GitpailError, hasCode } from '../errors.js';
import type { Local } from '../git/io/local.js';
import type { ObjectFormat } from '../git/object-id.js';
import { BRANCH_PREFIX, TAG_PREFIX } from '../git/ref-name.js';
import { describeExcess, type Limits } from '../limits.js';
import type { Ingested } from './jobs/ingest.js';
import { type NewFiles, NO_NEW_FILES } from './jobs/new-files.js';
import type { PreparedPack } from './jobs/pack-files.js';
import type { Packs } from './packs.js';
import { enforce } from './protection.js';
import { applyUpdates, type RefUpdate, type Refusals } from './ref-rules.js';
import type { Repository } from './repositories.js';
import { formatIsOpen, type RepositoryState, requireFormat } from './state.js';
import type { Outcome, RefTransaction } from './transaction.js';

const MAX_CHECKS = 5;
const NOTHING_INGESTED: Ingested = {
  tips: new Map(),
  forced: new Set(),
  pack: undefined,
  files: NO_NEW_FILES,
  changesCard: false,
};

/** Where a push goes, as access.ts found it. */
export interface PushTarget {
  /** It may be a draft, if the push is to create it. */
  readonly repository: Repository;
  readonly actor: AccountRef;
  /** Fails if the actor may no longer push. */
  confirm(): Promise<void>;
  /** Runs the work of storing so many bytes, or fails with `over-quota`. */
  charge<T>(size: number, work: () => Promise<T>): Promise<T>;
  /** Makes a draft exist. Fails with `already-exists` if another took its name first. */
  publish(): Promise<void>;
  /** Whether that has happened. */
  isNew?(): boolean;
  /** To be called once the default branch has another card. */
  retag(packs: Packs): Promise<void>;
  /** Looks the name up afresh. */
  reopen(): Promise<PushTarget>;
}

export interface Push {
  readonly objectFormat: ObjectFormat;
  readonly updates: readonly RefUpdate[];
  readonly atomic: boolean;
  /** Git's client checks this for itself. */
  readonly fastForwardOnly?: boolean;
  readonly pushOptions: readonly string[];
  readonly merges?: RefTransaction['merges'];
  /** Undefined if the push only deletes. */
  readonly incoming: Local | undefined;
  /** The size from which a new blob is reported. Undefined to report no files. */
  readonly largeFrom: number | undefined;
  /** A scratch folder that lasts as long as the push, and is made if it is needed. */
  readonly folder: string;
  /** Stops the push, unless it is already being committed. */
  readonly signal: AbortSignal;
}

export interface Pushed {
  /** Every other update is durable. */
  readonly refusals: Refusals;
  /** Another than the first target's, if that was a draft and lost its name. */
  readonly repository: Repository;
  readonly files: NewFiles;
}

interface Checked {
  readonly state: RepositoryState;
  readonly updates: readonly RefUpdate[];
  readonly pack: PreparedPack | undefined;
  /** In place of `pack`, for a push that joins a group. */
  readonly deferredSize: number | undefined;
  readonly files: NewFiles;
  readonly changesCard: boolean;
  /** Set if the push would change nothing. */
  readonly refusals: Refusals | undefined;
}

/** A bad pack throws, and moves no ref. So does one that the quota has no room for. */
export async function push(packs: Packs, target: PushTarget, request: Push): Promise<Pushed> {
  const { pushes } = target.repository;
  pushes.underWay++;
  try {
    return await pushUntilDone(packs, target, request);
  } finally {
    pushes.underWay--;
  }
}

async function pushUntilDone(packs: Packs, firstTarget: PushTarget, request: Push): Promise<Pushed> {
  let target = firstTarget;
  for (let attempt = 1; ; attempt++) {
    const { repository } = target;
    const mayDefer =
      attempt === 1 && repository.pushes.underWay > 1 && request.incoming instanceof Uint8Array;
    try {
      const checked = await checkAgainstLatest(packs, target, request, mayDefer);
      if (checked.refusals) return { refusals: checked.refusals, repository, files: NO_NEW_FILES };
      const outcome = await target.charge(checked.pack?.size ?? checked.deferredSize ?? 0, () =>
        commit(packs, target, request, checked),
      );
      if (outcome !== 'check-again') {
        if (checked.changesCard) await target.retag(packs);
        return { refusals: outcome, repository, files: checked.files };
      }
    } catch (error) {
      // A deferred size is only an estimate.
      const isWorthRetrying = hasCode(error, 'already-exists') || (mayDefer && hasCode(error, 'over-quota'));
      if (!isWorthRetrying || attempt === MAX_CHECKS) throw error;
    }
    if (attempt === MAX_CHECKS) {
      throw new GitpailError(
        'conflict',
        'the repository keeps being repacked, and nothing was changed: try again',
      );
    }
    target = await target.reopen();
  }
}

/** Why an atomic push would fail as things stand. Nothing is stored. */
export async function rehearse(packs: Packs, target: PushTarget, request: Push): Promise<Refusals> {
  return (await checkAgainstLatest(packs, target, request, false)).refusals ?? new Map();
}

async function commit(packs: Packs, target: PushTarget, request: Push, checked: Checked): Promise<Outcome> {
  const { repository, actor } = target;
  const { objectFormat, atomic, pushOptions, merges, incoming, signal } = request;
  const { state, updates, pack: prepared } = checked;
  const transaction = {
    actor,
    objectFormat,
    updates,
    atomic,
    pushOptions,
    merges,
    epoch: state.manifest.epoch,
    pack: undefined,
  };
  async function confirm(): Promise<void> {
    await target.confirm();
    signal.throwIfAborted();
  }

  signal.throwIfAborted();
  if (checked.deferredSize !== undefined && incoming instanceof Uint8Array) {
    const tips = updates.flatMap((update) => (update.refusal ? [] : (update.new ?? [])));
    return repository.pushes.commit({ packs, incoming, tips, transaction, confirm });
  }
  const pack = prepared && (await packs.store({ ...state.manifest, objectFormat }, prepared));
  await confirm();
  const outcome = await repository.transactions.commit({ ...transaction, pack });
  await target.publish();
  return outcome;
}

/**
 * The client may have seen a newer state, through another node, than the one in memory here. Reading the
 * manifest first would cost every push a request, so it is read only before anything is refused.
 */
async function checkAgainstLatest(
  packs: Packs,
  target: PushTarget,
  request: Push,
  mayDefer: boolean,
): Promise<Checked> {
  const { manifest } = target.repository;
  const { state } = manifest;
  const isOutOfDate = async () => state.stored !== undefined && (await manifest.refresh()) !== state;
  try {
    const checked = await check(packs, state, target.actor, request, mayDefer);
    const allClear = !checked.refusals && !checked.updates.some((update) => update.refusal);
    if (allClear || !(await isOutOfDate())) return checked;
  } catch (error) {
    if (!hasCode(error, 'missing-object', 'damaged') || !(await isOutOfDate())) throw error;
  }
  return check(packs, manifest.state, target.actor, request, mayDefer);
}

/** Leaves out of the pack whatever only refused updates need. The transaction has the last word on the rest. */
async function check(
  packs: Packs,
  state: RepositoryState,
  actor: AccountRef,
  request: Push,
  mayDefer: boolean,
): Promise<Checked> {
  const { objectFormat, incoming, folder, largeFrom, atomic, signal } = request;
  requireFormat(state.manifest, objectFormat);
  const judge = (updates: readonly RefUpdate[]) =>
    applyUpdates(state, enforce(state.manifest.settings.protections, actor, updates), atomic);

  const early = judge(withinLimit(state, request.updates, packs.limits));
  let updates = request.updates.map(
    (update): RefUpdate => ({ ...update, refusal: early.refusals.get(update.name) }),
  );
  let ingested: Ingested = NOTHING_INGESTED;
  if (incoming) {
    const tips = early.applied.flatMap((update) => update.new ?? []);
    const moves = early.applied.flatMap(({ name, old: from, new: to }) =>
      from && to ? { name, from, to } : [],
    );
    const to = early.applied.find(({ name }) => name === early.head)?.new;
    const headMove = to ? { from: state.refs.get(state.head)?.oid, to } : undefined;
    ingested = await packs.run(
      { ...state.manifest, objectFormat },
      'ingest',
      {
        incoming,
        folder,
        tips,
        moves,
        largeFrom,
        headMove,
        mayDefer: mayDefer && !formatIsOpen(state.manifest),
      },
      signal,
    );
    updates = updates.map((update) => withTarget(update, ingested));
    if (request.fastForwardOnly) updates = updates.map(refuseIfForced);
  }
  const { applied, refusals } = judge(updates);
  const changesNothing = applied.length === 0 && (!request.merges || refusals.size > 0);
  const { pack, deferredSize, files, changesCard } = ingested;
  return {
    state,
    updates,
    pack,
    deferredSize,
    files,
    changesCard,
    refusals: changesNothing ? refusals : undefined,
  };
}

/** A repository that is over the limit already can still lose refs, and move them. */
function withinLimit(
  { refs }: RepositoryState,
  updates: readonly RefUpdate[],
  limits: Limits,
): readonly RefUpdate[] {
  const growth = updates.reduce((sum, update) => sum + (update.old ? 0 : 1) - (update.new ? 0 : 1), 0);
  if (growth <= 0 || refs.size + growth <= limits.maxRefs) return updates;
  const refusal = describeExcess(limits, 'maxRefs', "the repository's number of refs");
  return updates.map((update) => (update.old ? update : { ...update, refusal }));
}

function refuseIfForced(update: RefUpdate): RefUpdate {
  return update.forced ? { ...update, refusal: 'that is no fast-forward, and needs --force' } : update;
}

function withTarget(update: RefUpdate, { tips, forced }: Ingested): RefUpdate {
  const tip = update.new && !update.refusal ? tips.get(update.new) : undefined;
  if (!tip) return update;
  if ('fault' in tip) return { ...update, refusal: tip.fault };
  if (tip.type !== 'commit' && update.name.startsWith(BRANCH_PREFIX)) {
    return { ...update, refusal: `a branch must point at a commit, and ${update.new} is a ${tip.type}` };
  }
  // As in git, any move of a tag counts as forced.
  const movesTag = update.old !== null && update.old !== update.new && update.name.startsWith(TAG_PREFIX);
  return { ...update, peeled: tip.peeled, forced: movesTag || forced.has(update.name) };
}
