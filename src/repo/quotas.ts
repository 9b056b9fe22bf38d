/**
 * Keeps each namespace within its quota. Room is reserved by a conditional write of its ledger, so writers on
 * any number of nodes cannot between them take too much. The ledger is counted afresh before any refusal.
 */
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { type Directory, PERMISSION_CACHE_MS } from '../accounts/directory.js';
import type { AccountRef } from '../accounts/documents.js';
import { GitpailError } from '../errors.js';
import { SharedDocument } from '../store/shared-document.js';
import { type Store, uniqueId } from '../store/store.js';
import { showBytes } from '../units.js';
import type { Manifest } from './documents.js';
import {
  BLANK_LEDGER,
  type Count,
  figuresOf,
  growthBy,
  hasUploadsTo,
  isCounted,
  type Ledger,
  ledgers,
  recounted,
  settled,
  type Usage,
  usageIn,
  type Wishes,
  withReservations,
} from './ledger.js';
import type { Repositories, Repository } from './repositories.js';
import type { Listing } from './settings.js';

/** How long room stays taken if the node that is filling it dies. */
export const WORK_LIFETIME_MS = 60 * 60 * 1000;
export const LEDGERS_PREFIX = 'usage/';
const PARALLEL_READS = 16;

type Owner = Pick<AccountRef, 'id'>;

interface Amounts {
  readonly usedBytes: number;
  readonly quotaBytes: number;
  readonly requestedBytes: number;
}

export class QuotaExceeded extends GitpailError {
  readonly amounts: Amounts;

  constructor(owner: AccountRef, amounts: Amounts) {
    const [used, quota, requested] = [amounts.usedBytes, amounts.quotaBytes, amounts.requestedBytes].map(
      showBytes,
    );
    super(
      'over-quota',
      `storage quota exceeded: ${owner.name} has used ${used} of the ${quota} allowed, and this needs ${requested}`,
    );
    this.amounts = amounts;
  }
}

export function ownerOf({ manifest }: Repository): AccountRef {
  const { owner, namespace } = manifest.state.manifest.settings;
  return { id: owner, name: namespace };
}

export interface QuotasOptions {
  readonly store: Store;
  readonly directory: Directory;
  readonly repositories: Repositories;
  /** For accounts with no quota of their own. */
  readonly defaultQuota: number | undefined;
}

/** It authorises nothing. */
export class Quotas {
  readonly #options: QuotasOptions;
  readonly #ledgers = new LRUCache<string, SharedDocument<Ledger>>({ max: 1000 });

  constructor(options: QuotasOptions) {
    this.#options = options;
  }

  /** Undefined for no limit. */
  async limitOf(owner: AccountRef, maxAgeMs = 0): Promise<number | undefined> {
    const account = await this.#options.directory.find(owner.name, maxAgeMs);
    const own = account?.id === owner.id ? account.quota : undefined;
    return own === 'unlimited' ? undefined : (own ?? this.#options.defaultQuota);
  }

  /** Exact, since it reads every manifest. */
  async usageOf(owner: AccountRef): Promise<Usage> {
    const [ledger, count] = await Promise.all([this.#ledger(owner).read(), this.#count(owner)]);
    return usageIn(recounted(ledger, ledger, count));
  }

  async expectsUploads(repository: Repository): Promise<boolean> {
    return hasUploadsTo(
      await this.#ledger(ownerOf(repository)).read(),
      repository.manifest.state.manifest.id,
    );
  }

  /** Takes all, or fails with `over-quota`. The room is kept until `settle`, or for `lifetimeMs`. */
  async reserve(owner: AccountRef, wishes: Wishes, lifetimeMs: number, maxAgeMs = 0): Promise<void> {
    const expiresAt = new Date(Date.now() + lifetimeMs).toISOString();
    const take = (quota: number | undefined, justCounted: boolean) =>
      this.#ledger(owner).update((ledger) => {
        const requested = growthBy(ledger, wishes);
        if (quota !== undefined && requested > 0) {
          const used = usageIn(ledger).total;
          const fits = used + requested <= quota && (justCounted || isCounted(ledger));
          if (!fits) {
            throw new QuotaExceeded(owner, { usedBytes: used, quotaBytes: quota, requestedBytes: requested });
          }
        }
        return withReservations(ledger, wishes, expiresAt);
      });

    try {
      await take(await this.limitOf(owner, maxAgeMs), false);
    } catch (error) {
      if (!(error instanceof QuotaExceeded)) throw error;
      const [quota] = await Promise.all([this.limitOf(owner), this.recount(owner)]);
      await take(quota, true);
    }
  }

  /** Fails if so many bytes could not fit, even were all the unfinished uploads a part of them. It takes no room. */
  async requireRoom(owner: AccountRef, requestedBytes: number): Promise<void> {
    if (requestedBytes === 0 || (await this.limitOf(owner, PERMISSION_CACHE_MS)) === undefined) return;
    const quotaBytes = (await this.limitOf(owner)) ?? Number.POSITIVE_INFINITY;
    const fits = ({ git, lfs }: Usage) => git + lfs + requestedBytes <= quotaBytes;
    const ledger = await this.#ledger(owner).read();
    if (isCounted(ledger) && fits(usageIn(ledger))) return;
    const usage = usageIn(await this.recount(owner));
    if (!fits(usage)) throw new QuotaExceeded(owner, { usedBytes: usage.total, quotaBytes, requestedBytes });
  }

  /**
   * Ends reservations, and notes what the repository takes now. It never fails, because the work has been
   * done: a reservation that stays only stands in for the figure, until the next count.
   */
  async settle(owner: AccountRef, names: readonly string[], repository: Repository): Promise<void> {
    const { manifest, stored } = repository.manifest.state;
    const figures = figuresOf(stored && countsFor(owner, manifest.settings) ? [manifest] : []);
    await this.#ledger(owner)
      .update((ledger) => settled(ledger, names, figures))
      .catch(() => {});
  }

  /** Ends reservations to make room for `work`, and puts them back if that fails, whether or not they fit. */
  async inPlaceOf(owner: AccountRef, names: readonly string[], work: () => Promise<void>): Promise<void> {
    const document = this.#ledger(owner);
    const ended = Object.entries((await document.read()).reservations).filter(([name]) =>
      names.includes(name),
    );
    await document.update((ledger) => settled(ledger, names, {}));
    await work().catch(async (error) => {
      await document.update((ledger) => ({
        ...ledger,
        reservations: { ...Object.fromEntries(ended), ...ledger.reservations },
      }));
      throw error;
    });
  }

  /** Runs `work`, which makes a repository count for `size` more, if that fits. With no quota it writes nothing. */
  async charge<T>(
    owner: AccountRef,
    repository: Repository,
    size: number,
    work: () => Promise<T>,
  ): Promise<T> {
    if (size === 0 || (await this.limitOf(owner, PERMISSION_CACHE_MS)) === undefined) return work();
    const name = uniqueId();
    await this.reserve(owner, new Map([[name, size]]), WORK_LIFETIME_MS, PERMISSION_CACHE_MS);
    try {
      return await work();
    } finally {
      await this.settle(owner, [name], repository);
    }
  }

  /** For when a quota is set: pushes were not noted while there was none. */
  async forgetCount(owner: AccountRef): Promise<void> {
    await this.#ledger(owner).update((ledger) =>
      ledger.countedAt ? { ...ledger, countedAt: null } : ledger,
    );
  }

  async recount(owner: Owner): Promise<Ledger> {
    const before = await this.#ledger(owner).read();
    const counted = await this.#count(owner);
    return this.#ledger(owner).update((ledger) => recounted(ledger, before, counted));
  }

  async #count(owner: Owner): Promise<Count> {
    const { repositories } = this.#options;
    const all = await repositories.list();
    const owned = all.filter((listing) => countsFor(owner, listing));
    const others = new Set(all.map(({ id }) => id));
    for (const { id } of owned) others.delete(id);
    const limit = pLimit(PARALLEL_READS);
    const read = async (id: string): Promise<Manifest> =>
      (await repositories.open(id)).manifest.state.manifest;
    return { figures: figuresOf(await Promise.all(owned.map(({ id }) => limit(read, id)))), others };
  }

  #ledger({ id }: Owner): SharedDocument<Ledger> {
    const ledger =
      this.#ledgers.get(id) ??
      new SharedDocument(this.#options.store, `${LEDGERS_PREFIX}${id}.json`, ledgers, BLANK_LEDGER);
    this.#ledgers.set(id, ledger);
    return ledger;
  }
}

function countsFor({ id }: Owner, { owner, deletedAt }: Listing): boolean {
  return owner === id && deletedAt === null;
}
