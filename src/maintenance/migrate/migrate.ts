/**
 * Copies a store. Whatever names something is read before what it names is listed, so nodes may go on serving
 * the source: the copy has each repository as it stood at some moment. Run again, it copies only what differs.
 */
import { hasCode } from '../../errors.js';
import { keys as lfsKeys, PREFIXES } from '../../lfs/keys.js';
import { XORBS_PREFIX } from '../../lfs/xorb-windows.js';
import { readShards } from '../../repo/catalog.js';
import { isImmutable, keys, REPOSITORIES_PREFIX } from '../../repo/documents.js';
import { beginCopy, finishCopy } from '../../store/marker.js';
import { type Listed, missingFromStore, type Store } from '../../store/store.js';
import { inParallel } from '../../waiting.js';
import { foldersUnder, inBatches } from '../listing.js';
import { Copier } from './copier.js';
import { copyRepository } from './repository.js';

const PARALLEL_COPIES = 8;
const MAX_CATALOG_READS = 10;

export interface Migrated {
  readonly copied: number;
  readonly copiedBytes: number;
  readonly unchanged: number;
  /** From an earlier run, and no longer needed. Nothing is removed while there are problems. */
  readonly removed: number;
  /** What is damaged in the source. Whatever an earlier run copied of it stays. */
  readonly problems: string[];
}

export async function migrateStore(
  source: Store,
  destination: Store,
  advance: (bytes: number) => void,
): Promise<Migrated> {
  await beginCopy(source, destination);
  const copier = new Copier(source, destination, advance);
  const { present, needed, problems } = copier;
  for await (const { key, size } of destination.list('')) present.set(key, size);

  const held = await copyRepositories(copier);
  for await (const batch of inBatches(source.list(''))) {
    await inParallel(batch, PARALLEL_COPIES, (file) => copyOther(copier, file));
  }
  const spare = [...present.keys()].filter((key) => !needed.has(key));
  const lost = [
    ...Array.from(held, lfsKeys.object),
    ...spare.filter((key) => !canVanish(key, needed) && !isImmutable(key)),
  ];
  for (const key of lost) {
    if (!needed.has(key) && (await source.sizeOf(key)) === undefined)
      problems.add(missingFromStore(key).message);
  }

  const removed = problems.size > 0 ? [] : spare.filter((key) => canVanish(key, needed));
  await inParallel(removed, PARALLEL_COPIES, (key) => destination.delete(key));
  await finishCopy(destination);
  return { ...copier.counts, removed: removed.length, problems: [...problems] };
}

/**
 * The catalog has to agree with the manifests. So it is copied once it has held still between two reads, and no
 * entry is newer than the copy of its manifest. Returns the oids that the repositories hold.
 */
async function copyRepositories(copier: Copier): Promise<Set<string>> {
  const { source, problems } = copier;
  const sequences = new Map<string, number>();
  const held = new Set<string>();
  async function copy(id: string): Promise<void> {
    const copied = await copier.attempt(() => copyRepository(copier, id));
    sequences.set(id, copied?.sequence ?? Infinity);
    for (const oid of copied?.held ?? []) held.add(oid);
  }
  for await (const batch of inBatches(foldersUnder(source, REPOSITORIES_PREFIX), 100)) {
    await inParallel(batch, PARALLEL_COPIES, ({ name }) => copy(name));
  }

  const read = async () =>
    (await Promise.all(readShards(source).map((shard) => copier.attempt(() => shard)))).flatMap(
      (shard) => shard ?? [],
    );
  let shards = await read();
  for (let reads = 1, isStill = false; !isStill; reads++) {
    const ahead = shards
      .flatMap(({ entries }) => entries)
      .filter(({ id, sequence }) => sequence > (sequences.get(id) ?? -1));
    await inParallel(new Set(ahead.map(({ id }) => id)), PARALLEL_COPIES, copy);
    const again = await read();
    isStill =
      again.length === shards.length && again.every(({ bytes }, index) => shards[index]?.bytes.equals(bytes));
    if (!isStill && reads === MAX_CATALOG_READS) {
      problems.add(
        'repositories kept being created or renamed, and some may have no name in the copy: run it again',
      );
      break;
    }
    shards = again;
  }
  for (const { key, bytes, entries } of shards) {
    for (const manifest of entries.flatMap(({ id, listing }) => (listing ? keys.manifest(id) : []))) {
      if (!copier.needed.has(manifest) && !(await source.sizeOf(manifest)))
        problems.add(missingFromStore(manifest).message);
    }
    await copier.document(key, bytes);
  }
  return held;
}

/** Uploads under way are left behind, and so is anything that is not gitpail's. */
async function copyOther(copier: Copier, file: Listed): Promise<void> {
  const { key } = file;
  if (copier.needed.has(key) || key.startsWith('catalog/') || key.startsWith(REPOSITORIES_PREFIX)) return;
  await copier.attempt(async () => {
    try {
      if (key.endsWith('.json')) await copier.document(key);
      else if (key.startsWith(PREFIXES.object) || key.startsWith(XORBS_PREFIX)) await copier.file(file);
    } catch (error) {
      // gc may have deleted it since it was listed.
      if (!hasCode(error, 'damaged') || (await copier.source.sizeOf(key)) !== undefined) throw error;
    }
  });
}

/** Whether gitpail itself may have deleted such a key. A segment of a log stays in any case: only a walk could tell. */
function canVanish(key: string, needed: ReadonlySet<string>): boolean {
  if (!key.startsWith(REPOSITORIES_PREFIX)) return !/^(accounts|catalog)\/|^[^/]+\.json$/.test(key);
  const isPurged = !needed.has(keys.manifest(key.split('/')[1] ?? ''));
  return isPurged || (isImmutable(key) && !key.includes('/log/'));
}
