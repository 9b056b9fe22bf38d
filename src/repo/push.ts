// A push, from its pack lying on scratch disk to its refs being durable.
import { GitpailError, hasCode } from '../errors.js';
import { BRANCH_PREFIX } from '../git/ref-name.js';
import type { Actor } from './documents.js';
import type { Ingested, PreparedPack } from './jobs/ingest.js';
import type { RepositoryName } from './name.js';
import type { Packs } from './packs.js';
import { applyUpdates, type RefUpdate, type Refusals } from './ref-rules.js';
import type { Repositories, Repository } from './repositories.js';
import { type RepositoryState, unbornState } from './state.js';

const MAX_CHECKS = 3;

export interface PushServices {
  readonly repositories: Repositories;
  readonly packs: Packs;
}

/** A repository, or the name to create one under. */
export type PushTarget = Repository | RepositoryName;

export interface Push {
  readonly actor: Actor;
  readonly updates: readonly RefUpdate[];
  readonly atomic: boolean;
  readonly pushOptions: readonly string[];
  /** Undefined if the push only deletes. */
  readonly packPath: string | undefined;
  /** A scratch folder that lasts as long as the push. */
  readonly folder: string;
  /** Stops the push, unless it is already being committed. */
  readonly signal: AbortSignal;
}

interface Checked {
  readonly state: RepositoryState;
  readonly updates: readonly RefUpdate[];
  readonly pack: PreparedPack | undefined;
  /** Set if the push would change nothing. */
  readonly refusals: Refusals | undefined;
}

export function stateOf(target: PushTarget): RepositoryState {
  return 'manifest' in target ? target.manifest.state : unbornState('', target);
}

/** Every update that is not among the returned refusals is durable. A bad pack throws, and moves no ref. */
export async function push(services: PushServices, target: PushTarget, request: Push): Promise<Refusals> {
  const { repositories, packs } = services;
  const { actor, atomic, pushOptions, signal } = request;

  for (let attempt = 0; attempt < MAX_CHECKS; attempt++) {
    const { state, updates, pack: prepared, refusals } = await checkAgainstLatest(packs, target, request);
    if (refusals) return refusals;

    signal.throwIfAborted();
    const repository = 'manifest' in target ? target : await repositories.reserve(target);
    const pack = prepared && (await packs.store(repository.manifest.state.manifest, prepared));
    signal.throwIfAborted();

    const transaction = { actor, updates, atomic, pushOptions, pack, checkedAgainst: state.manifest.packs };
    const outcome = await repository.transactions.commit(transaction);
    if (outcome !== 'check-again') return outcome;
  }
  throw new GitpailError(
    'conflict',
    'the repository keeps being repacked, and nothing was changed: try again',
  );
}

/**
 * The client may have seen a newer state, through another node, than the one in memory here. Reading the
 * manifest first would cost every push a request, so it is read only before anything is refused.
 */
async function checkAgainstLatest(packs: Packs, target: PushTarget, request: Push): Promise<Checked> {
  const state = stateOf(target);
  const isOutOfDate = async () => 'manifest' in target && (await target.manifest.refresh()) !== state;
  try {
    const checked = await check(packs, state, request);
    const allClear = !checked.refusals && !checked.updates.some((update) => update.refusal);
    if (allClear || !(await isOutOfDate())) return checked;
  } catch (error) {
    if (!hasCode(error, 'missing-object') || !(await isOutOfDate())) throw error;
  }
  return check(packs, stateOf(target), request);
}

/** Leaves out of the pack whatever only refused updates need. The transaction has the last word on the rest. */
async function check(packs: Packs, state: RepositoryState, request: Push): Promise<Checked> {
  const { packPath, folder, atomic, signal } = request;
  const early = applyUpdates(state, request.updates, atomic);
  let updates: RefUpdate[] = request.updates.map((update) => ({
    ...update,
    refusal: early.refusals.get(update.name),
  }));
  let pack: PreparedPack | undefined;

  if (packPath) {
    const tips = early.applied.flatMap((update) => update.new ?? []);
    const ingested = await packs.run(state.manifest, 'ingest', { packPath, folder, tips }, signal);
    updates = updates.map((update) => withTarget(update, ingested));
    pack = ingested.pack;
  }
  const { applied, refusals } = applyUpdates(state, updates, atomic);
  return { state, updates, pack, refusals: applied.length === 0 ? refusals : undefined };
}

function withTarget(update: RefUpdate, { tips }: Ingested): RefUpdate {
  const tip = update.new && !update.refusal ? tips.get(update.new) : undefined;
  if (!tip) return update;
  if ('fault' in tip) return { ...update, refusal: tip.fault };
  if (tip.type !== 'commit' && update.name.startsWith(BRANCH_PREFIX)) {
    return { ...update, refusal: `a branch must point at a commit, and ${update.new} is a ${tip.type}` };
  }
  return { ...update, peeled: tip.peeled };
}
