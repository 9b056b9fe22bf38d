import { GitpailError, hasCode } from '../errors.js';
import type { ObjectFormat } from '../git/object-id.js';
import { backOff } from '../store/backoff.js';
import { Latest } from '../store/latest.js';
import { type Store, uniqueId } from '../store/store.js';
import { keys, type LogEntry, type LoggedTransaction, manifests, type PackRecord } from './documents.js';
import { LfsFiles, type LfsTable } from './lfs-table.js';
import type { MergedPulls } from './merged-pulls.js';
import { readRefLog } from './ref-log.js';
import type { RefTable } from './ref-table.js';
import type { Settings } from './settings.js';
import { type RepositoryState, readState, spill } from './state.js';

const MAX_SENDS = 8;
const LAST_SEND_AFTER_MS = 60_000;

export interface ManifestChange {
  readonly refs: RefTable;
  readonly objectFormat: ObjectFormat;
  readonly settings: Settings;
  readonly packs: PackRecord[];
  readonly mergedPulls: MergedPulls;
  /** Undefined if no transaction looked at it. */
  readonly lfs: LfsTable | undefined;
  readonly transactions: LoggedTransaction[];
}

/** A repository's one commit point, and the latest that this node has seen of it. */
export class ManifestFile {
  readonly #store: Store;
  readonly #lfsFiles: LfsFiles;
  readonly #latest: Latest<RepositoryState>;

  constructor(store: Store, unborn: RepositoryState) {
    this.#store = store;
    this.#lfsFiles = new LfsFiles(store);
    this.#latest = new Latest(
      unborn,
      (known) => readState(store, known),
      (state) => state.manifest.sequence,
    );
  }

  get state(): RepositoryState {
    return this.#latest.value;
  }

  /** The result includes every write that was acknowledged, on any node, over `maxAgeMs` ago. */
  refresh(maxAgeMs = 0): Promise<RepositoryState> {
    return this.#latest.read(maxAgeMs);
  }

  /** Read only when asked for, so that a git command never pays for it. */
  lfsTable({ manifest } = this.state): Promise<LfsTable> {
    return this.#lfsFiles.tableOf(manifest);
  }

  /**
   * Replaces `base` with its successor. True means that this is durable; false, that another writer came
   * first and it can never happen. If the store will not say which, this fails with `unconfirmed`.
   */
  async swap(base: RepositoryState, change: ManifestChange): Promise<boolean> {
    const { objectFormat, settings, packs, mergedPulls, transactions } = change;
    const sequence = base.manifest.sequence + 1;
    const entry: LogEntry = { sequence, nonce: uniqueId(), time: new Date().toISOString(), transactions };
    const log = { ...base.manifest.log, entries: [...base.manifest.log.entries, entry] };
    const lfs = change.lfs ? await this.#lfsFiles.spill(base.manifest.id, change.lfs) : base.manifest.lfs;
    const modifiedAt = change.refs === base.refs ? base.manifest.modifiedAt : entry.time;
    const draft = {
      ...base.manifest,
      sequence,
      modifiedAt,
      objectFormat,
      settings,
      packs,
      lfs,
      mergedPulls,
      log,
    };
    const { manifest, refs } = await spill(this.#store, draft, change.refs);
    const bytes = manifests.encode(manifest);

    let cause: unknown;
    const deadline = performance.now() + LAST_SEND_AFTER_MS;
    for (let attempt = 0; attempt < MAX_SENDS && performance.now() < deadline; attempt++) {
      try {
        await this.#latest.learn(async () => {
          const version = await this.#store.swap(
            keys.manifest(manifest.id),
            bytes,
            base.stored?.version ?? null,
          );
          return { manifest, refs, head: settings.head, stored: { bytes, version } };
        });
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
}
