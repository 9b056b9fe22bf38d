import { confirmWrite } from '../store/confirm.js';
import { Latest } from '../store/latest.js';
import { type Store, uniqueId } from '../store/store.js';
import { keys, type LogEntry, type LoggedTransaction, type Manifest, manifests } from './documents.js';
import { LfsFiles, type LfsTable } from './lfs-table.js';
import { readRefLog } from './ref-log.js';
import type { RefTable } from './ref-table.js';
import { type RepositoryState, readState, seal } from './state.js';

/** A manifest that transactions are changing. */
export interface Draft
  extends Pick<Manifest, 'objectFormat' | 'settings' | 'packs' | 'mergedPulls' | 'epoch' | 'purged'> {
  /** Of the manifest that it began as. */
  readonly sequence: number;
  readonly transactions: LoggedTransaction[];
  changed: boolean;
  refs: RefTable;
  /** Undefined if no transaction looks at it. */
  lfs: LfsTable | undefined;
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

  /** Replaces `base` with its successor. The result is that of `confirmWrite`. */
  async swap(base: RepositoryState, draft: Draft): Promise<boolean> {
    const { objectFormat, settings, packs, mergedPulls, epoch, purged, transactions } = draft;
    const sequence = base.manifest.sequence + 1;
    const entry: LogEntry = { sequence, nonce: uniqueId(), time: new Date().toISOString(), transactions };
    const lfs = draft.lfs ? await this.#lfsFiles.spill(base.manifest.id, draft.lfs) : base.manifest.lfs;
    const modifiedAt = draft.refs === base.refs ? base.manifest.modifiedAt : entry.time;
    const changes = { sequence, modifiedAt, objectFormat, settings, packs, lfs, mergedPulls, epoch, purged };
    const { manifest, refs } = await seal(
      this.#store,
      base.manifest,
      { ...base.manifest, ...changes },
      draft.refs,
      entry,
    );
    const bytes = manifests.encode(manifest);

    const write = async () => {
      const version = await this.#store.swap(keys.manifest(manifest.id), bytes, base.stored?.version ?? null);
      return { manifest, refs, head: settings.head, stored: { bytes, version } };
    };
    return confirmWrite({
      send: () => this.#latest.learn(write),
      didLand: () => this.#didLand(base, entry),
      advice: 'fetch to see',
    });
  }

  async #didLand(base: RepositoryState, entry: LogEntry): Promise<boolean | undefined> {
    const latest = await this.refresh();
    if (latest.stored?.version === base.stored?.version) return undefined;
    for await (const { sequence, nonce } of readRefLog(this.#store, latest.manifest)) {
      if (sequence <= entry.sequence) return nonce === entry.nonce;
    }
    return false;
  }
}
