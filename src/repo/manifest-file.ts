import { GitpailError, hasCode } from '../errors.js';
import { backOff } from '../store/backoff.js';
import { type Store, uniqueId } from '../store/store.js';
import { keys, type LogEntry, type LoggedTransaction, manifests, type PackRecord } from './documents.js';
import { readRefLog } from './ref-log.js';
import type { Refs } from './ref-rules.js';
import { type RepositoryState, readState, spill } from './state.js';

const MAX_SENDS = 8;

export interface ManifestChange extends Refs {
  readonly packs: PackRecord[];
  readonly transactions: LoggedTransaction[];
}

/** A repository's one commit point, and the latest that this node has seen of it. */
export class ManifestFile {
  readonly #store: Store;
  #state: RepositoryState;
  /** When the request began that last showed `state` to be current, and when it ended. */
  #asked = Number.NEGATIVE_INFINITY;
  #answered = Number.NEGATIVE_INFINITY;

  constructor(store: Store, unborn: RepositoryState) {
    this.#store = store;
    this.#state = unborn;
  }

  get state(): RepositoryState {
    return this.#state;
  }

  /** Another node's change can have gone unseen for this long. */
  get ageMs(): number {
    return performance.now() - this.#asked;
  }

  /** The result includes every write that was acknowledged, on any node, before this call. */
  async refresh(): Promise<RepositoryState> {
    const asked = performance.now();
    this.#adopt(await readState(this.#store, this.#state), asked);
    return this.#state;
  }

  /**
   * Replaces `base` with its successor. True means that this is durable; false, that another writer came
   * first and it can never happen. If the store will not say which, this fails with `unconfirmed`.
   */
  async swap(base: RepositoryState, change: ManifestChange): Promise<boolean> {
    const { head, packs, transactions } = change;
    const sequence = base.manifest.sequence + 1;
    const entry: LogEntry = { sequence, nonce: uniqueId(), time: new Date().toISOString(), transactions };
    const log = { ...base.manifest.log, entries: [...base.manifest.log.entries, entry] };
    const draft = { ...base.manifest, sequence, head, packs, log };
    const { manifest, refs } = await spill(this.#store, draft, change.refs);
    const bytes = manifests.encode(manifest);

    let cause: unknown;
    for (let attempt = 0; attempt < MAX_SENDS; attempt++) {
      try {
        const asked = performance.now();
        const version = await this.#store.swap(
          keys.manifest(manifest.id),
          bytes,
          base.stored?.version ?? null,
        );
        this.#adopt({ manifest, refs, head, stored: { bytes, version } }, asked);
        return true;
      } catch (error) {
        if (!hasCode(error, 'conflict', 'unavailable')) throw error;
        cause = error;
      }
      try {
        const landed = await this.#didLand(base, entry);
        if (landed !== undefined) return landed;
      } catch (error) {
        cause = error;
      }
      await backOff(attempt, { firstMs: 100, mostMs: 2000 });
    }
    const message = 'the store did not confirm the change, which may or may not have been made: fetch to see';
    throw new GitpailError('unconfirmed', message, { cause });
  }

  /**
   * No failure proves that a write did not land, but its nonce in the log proves that it did. Undefined
   * while the manifest is unchanged: the write could yet arrive, so the only safe step is to send it again.
   */
  async #didLand(base: RepositoryState, entry: LogEntry): Promise<boolean | undefined> {
    const latest = await this.refresh();
    if (latest.stored?.version === base.stored?.version) return undefined;
    for await (const { sequence, nonce } of readRefLog(this.#store, latest.manifest)) {
      if (sequence <= entry.sequence) return nonce === entry.nonce;
    }
    return false;
  }

  /** Replies can overtake each other. Only a store put back from a backup really goes to a lower sequence. */
  #adopt(state: RepositoryState, asked: number): void {
    const wentBack = state.manifest.sequence < this.#state.manifest.sequence;
    if (wentBack && asked < this.#answered) return;
    this.#state = state;
    this.#asked = Math.max(this.#asked, asked);
    this.#answered = performance.now();
  }
}
