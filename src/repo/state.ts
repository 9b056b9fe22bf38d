import { GitpailError } from '../errors.js';
import type { ObjectFormat } from '../git/object-id.js';
import { missingFromStore, type Store, type Stored, uniqueId } from '../store/store.js';
import {
  filesOf,
  keys,
  type LogEntry,
  logSegments,
  type Manifest,
  manifests,
  NO_LFS_OBJECTS,
  refSnapshots,
} from './documents.js';
import type { Refs } from './ref-rules.js';
import { RefTable } from './ref-table.js';
import type { Settings } from './settings.js';

/** The manifest is read and written all the time, so what would make it grow is moved out at these sizes. */
const MAX_REF_CHANGES = 256;
const MAX_LOG_BYTES = 16 * 1024;

/** A repository as one manifest has it. Immutable, so a request sees one moment throughout. */
export interface RepositoryState extends Refs {
  readonly manifest: Manifest;
  /** Undefined before the first swap, when the repository does not exist yet. */
  readonly stored: Stored | undefined;
}

/** Damage, unless gc has removed the repository. */
export class NoManifest extends GitpailError {
  constructor(id: string) {
    super('damaged', missingFromStore(keys.manifest(id)).message);
  }
}

export function unbornState(id: string, settings: Settings): RepositoryState {
  const log = { earlier: null, entries: [] };
  const manifest: Manifest = {
    id,
    sequence: 0,
    objectFormat: 'sha1',
    settings,
    refSnapshot: null,
    refs: [],
    packs: [],
    lfs: NO_LFS_OBJECTS,
    mergedPulls: [],
    epoch: 0,
    log,
  };
  return { manifest, refs: new RefTable(), head: settings.head, stored: undefined };
}

/** Until it has objects, a repository can take either format: the first push decides. */
export function formatIsOpen({ packs }: Pick<Manifest, 'packs'>): boolean {
  return packs.length === 0;
}

export function requireFormat(
  manifest: Pick<Manifest, 'packs' | 'objectFormat'>,
  format: ObjectFormat,
): void {
  if (formatIsOpen(manifest) || manifest.objectFormat === format) return;
  throw new GitpailError(
    'bad-request',
    `this repository's object format is ${manifest.objectFormat}, not ${format}`,
  );
}

/** Asks the store for the present state. That is one request, unless there is a new snapshot of the refs. */
export async function readState(store: Store, known: RepositoryState): Promise<RepositoryState> {
  const { id } = known.manifest;
  const stored = await store.read(keys.manifest(id), known.stored);
  if (stored === known.stored) return known;
  if (!stored) throw new NoManifest(id);

  const manifest = manifests.decode(keys.manifest(id), stored.bytes);
  const snapshot =
    manifest.refSnapshot === known.manifest.refSnapshot
      ? known.refs.snapshot
      : await readSnapshot(store, manifest);
  return { manifest, refs: new RefTable(snapshot, manifest.refs), head: manifest.settings.head, stored };
}

async function readSnapshot(store: Store, manifest: Manifest): Promise<RefTable['snapshot']> {
  if (!manifest.refSnapshot) return [];
  const key = keys.refSnapshot(manifest.id, manifest.refSnapshot);
  const snapshot = await refSnapshots.read(store, key);
  if (!snapshot) throw missingFromStore(key);
  return snapshot.refs;
}

/**
 * Adds a swap's entry to the log, stores on their own the parts of the manifest that have grown too large, and
 * returns what is left. When both are due the snapshot waits if it can, so that a small push never pays for two.
 */
export async function seal(
  store: Store,
  base: Manifest,
  draft: Manifest,
  draftRefs: RefTable,
  entry: LogEntry,
): Promise<{ manifest: Manifest; refs: RefTable }> {
  const logWith = (last: LogEntry) => ({ ...base.log, entries: [...base.log.entries, last] });
  // A swap that writers share is one that more are waiting behind, and a spill makes it twice as long.
  const patience = entry.transactions.length > 1 ? 4 : 1;
  const spillsLog = JSON.stringify(logWith(entry)).length > MAX_LOG_BYTES * patience;
  const spillsRefs = draftRefs.changes.length > MAX_REF_CHANGES * patience * (spillsLog ? 2 : 1);

  const refs = spillsRefs ? draftRefs.flatten() : draftRefs;
  const snapshot = spillsRefs ? uniqueId() : undefined;
  const refSnapshot = snapshot ?? (refs.snapshot.length > 0 ? base.refSnapshot : null);
  const named = filesOf({ ...draft, refSnapshot });
  const retired = [...filesOf(base).keys()].filter((id) => !named.has(id));
  const log = logWith(retired.length > 0 ? { ...entry, retired } : entry);
  const segment = spillsLog ? uniqueId() : undefined;

  await Promise.all([
    segment && store.upload(keys.logSegment(base.id, segment), logSegments.encode(log)),
    snapshot &&
      store.upload(keys.refSnapshot(base.id, snapshot), refSnapshots.encode({ refs: [...refs.snapshot] })),
  ]);
  const rest = {
    refSnapshot,
    refs: [...refs.changes],
    log: segment ? { earlier: segment, entries: [] } : log,
  };
  return { manifest: { ...draft, ...rest }, refs };
}
