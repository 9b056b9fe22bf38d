// Small pushes that reach a repository together are stored as one pack, so a busy one makes few requests and few packs.
import { hasCode } from '../errors.js';
import type { Oid } from '../git/object-id.js';
import { joinPacks } from '../git/pack/build.js';
import { Batcher } from '../store/batcher.js';
import type { PackRecord } from './documents.js';
import type { ManifestFile } from './manifest-file.js';
import type { Packs } from './packs.js';
import type { RepositoryState } from './state.js';
import type { Outcome, RefTransaction, TransactionQueue } from './transaction.js';

/** A push that has passed its checks, and whose objects are not stored yet. */
export interface Member {
  readonly packs: Packs;
  readonly incoming: Uint8Array;
  readonly tips: readonly Oid[];
  readonly transaction: RefTransaction;
  /** Fails if it is no longer to be committed. */
  readonly confirm: () => Promise<void>;
}

/** Wrapped, so that the next group's pack is stored while this group's swap is under way. */
interface Committing {
  readonly outcome: Outcome | Promise<Outcome>;
}

const AGAIN = { status: 'fulfilled', value: { outcome: 'check-again' } } as const;

export class PushGroups {
  /** How many pushes to the repository this node is working on. */
  underWay = 0;
  readonly #file: ManifestFile;
  readonly #transactions: TransactionQueue;
  readonly #batcher = new Batcher((members: Member[]) => this.#commitGroup(members));

  constructor(file: ManifestFile, transactions: TransactionQueue) {
    this.#file = file;
    this.#transactions = transactions;
  }

  async commit(member: Member): Promise<Outcome> {
    return (await this.#batcher.add(member)).outcome;
  }

  async #commitGroup(members: Member[]): Promise<PromiseSettledResult<Committing>[]> {
    const { state } = this.#file;
    const current = members.filter(({ transaction }) => transaction.epoch === state.manifest.epoch);
    const pack = await storeTogether(state, current);
    if (pack === 'check-again') return members.map(() => AGAIN);

    const results = new Map<Member, PromiseSettledResult<Committing>>();
    const confirm = (member: Member) =>
      member.confirm().catch((reason) => void results.set(member, { status: 'rejected', reason }));
    await Promise.all(current.map(confirm));
    const confirmed = current.filter((member) => !results.has(member));
    // In one swap: a later one could name the pack again after compaction had retired it.
    const outcomes = this.#transactions.commitTogether(
      confirmed.map(({ transaction }) => ({ ...transaction, pack })),
    );
    confirmed.forEach((member, index) => {
      results.set(member, { status: 'fulfilled', value: { outcome: outcomes[index] ?? 'check-again' } });
    });
    return members.map((member) => results.get(member) ?? AGAIN);
  }
}

/** The packs are checked again as one. If that fails, as their sum may against a limit, each is left to try alone. */
async function storeTogether(
  { manifest }: RepositoryState,
  members: readonly Member[],
): Promise<PackRecord | undefined | 'check-again'> {
  const packs = members[0]?.packs;
  if (!packs) return 'check-again';
  const incoming = joinPacks(
    members.map((member) => member.incoming),
    manifest.objectFormat,
  );
  const input = {
    incoming,
    tips: members.flatMap(({ tips }) => tips),
    moves: [],
    largeFrom: undefined,
    headMove: undefined,
  };
  try {
    return await packs.scratch.reserve(async (folder) => {
      const { tips, pack } = await packs.run(
        manifest,
        'ingest',
        { ...input, folder },
        new AbortController().signal,
      );
      if ([...tips.values()].some((tip) => 'fault' in tip)) return 'check-again';
      return pack && packs.store(manifest, pack);
    });
  } catch (error) {
    if (hasCode(error, 'too-large', 'bad-pack', 'missing-object', 'damaged')) return 'check-again';
    throw error;
  }
}
