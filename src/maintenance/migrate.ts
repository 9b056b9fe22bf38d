/**
 * Copies a store. Whatever names something is read before what it names is listed, so nodes may go on serving
 * the source: the copy has each repository as it stood at some moment. Run again, it copies only what differs.
 */

import { hasCode } from '../errors.js';
import { oidIn, PREFIXES } from '../lfs/keys.js';
import { XORBS_PREFIX } from '../lfs/xorb-windows.js';
import { filesOf, isImmutable, manifests, REPOSITORIES_PREFIX } from '../repo/documents.js';
import { beginCopy, finishCopy, MARKER_KEY } from '../store/marker.js';
import { type Listed, missingFromStore, type Store } from '../store/store.js';
import { counted, inParallel } from '../waiting.js';
import { inBatches } from './listing.js';
import { readStoredObject } from './stored-object.js';

const PARALLEL_COPIES = 8;

const isDocument = (key: string) => key.endsWith('.json') && !isImmutable(key);
const isInCatalog = (key: string) => key.startsWith('catalog/');
const isOfRepository = (key: string) => key.startsWith(REPOSITORIES_PREFIX) && isDocument(key);

/** Each lists the source afresh. Uploads under way are left behind, and so is anything that is not gitpail's. */
const PASSES: readonly { prefix: string; takes: (key: string) => boolean }[] = [
  { prefix: 'catalog/', takes: isDocument },
  { prefix: REPOSITORIES_PREFIX, takes: isOfRepository },
  {
    prefix: '',
    takes: (key) =>
      isDocument(key)
        ? key !== MARKER_KEY && !isInCatalog(key) && !isOfRepository(key)
        : isImmutable(key) || key.startsWith(PREFIXES.object) || key.startsWith(XORBS_PREFIX),
  },
];

export interface Migrated {
  copied: number;
  copiedBytes: number;
  unchanged: number;
  /** From an earlier run, and no longer in the source. */
  removed: number;
  /** What is damaged in the source, and so is not in the copy. */
  readonly problems: string[];
}

export async function migrateStore(
  source: Store,
  destination: Store,
  advance: (bytes: number) => void,
): Promise<Migrated> {
  await beginCopy(source, destination);
  const result: Migrated = { copied: 0, copiedBytes: 0, unchanged: 0, removed: 0, problems: [] };
  /** What the destination has and the source has not been seen to, by size. */
  const unmatched = new Map<string, number>();
  for await (const { key, size } of destination.list('')) if (key !== MARKER_KEY) unmatched.set(key, size);
  /** What the manifests that were copied name, until it has been copied too. */
  const owed = new Set<string>();

  /** Returns whether it had to write. */
  async function copyDocument(key: string): Promise<boolean | undefined> {
    const [stored, present] = await Promise.all([
      source.read(key),
      unmatched.has(key) ? destination.read(key) : undefined,
    ]);
    if (!stored) return undefined;
    const isNew = !present?.bytes.equals(stored.bytes);
    if (isNew) await destination.upload(key, stored.bytes);
    unmatched.delete(key);
    if (key.endsWith('/manifest.json')) {
      for (const named of [...filesOf(manifests.decode(key, stored.bytes)).values()].flat()) owed.add(named);
    }
    return isNew;
  }

  async function copyFile({ key, size }: Listed): Promise<boolean> {
    const isNew = unmatched.get(key) !== size;
    // Even if the source's is damaged now, one from an earlier run stays.
    unmatched.delete(key);
    const oid = oidIn('object', key);
    const content = () => (oid ? readStoredObject(source, { oid, size }) : source.stream(key, 0, size));
    if (isNew) await destination.write(key, size, counted(content(), advance));
    owed.delete(key);
    return isNew;
  }

  async function copy(file: Listed): Promise<void> {
    try {
      const wrote = await (isDocument(file.key) ? copyDocument(file.key) : copyFile(file));
      if (wrote === undefined) return;
      result[wrote ? 'copied' : 'unchanged']++;
      if (wrote) result.copiedBytes += file.size;
    } catch (error) {
      if (!hasCode(error, 'damaged')) throw error;
      // gc may have deleted it since it was listed.
      if ((await source.sizeOf(file.key)) !== undefined) result.problems.push(error.message);
    }
  }

  for (const { prefix, takes } of PASSES) {
    for await (const batch of inBatches(source.list(prefix)))
      await inParallel(
        batch.filter(({ key }) => takes(key)),
        PARALLEL_COPIES,
        copy,
      );
  }
  for (const key of owed) if (!unmatched.delete(key)) result.problems.push(missingFromStore(key).message);
  await inParallel([...unmatched.keys()], PARALLEL_COPIES, (key) => destination.delete(key));
  result.removed = unmatched.size;
  await finishCopy(destination);
  return result;
}
