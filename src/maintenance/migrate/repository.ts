import { filesOf, isImmutable, keys, type Manifest, manifests } from '../../repo/documents.js';
import { LfsFiles } from '../../repo/lfs-table.js';
import { missingFromStore } from '../../store/store.js';
import { inParallel } from '../../waiting.js';
import { onDamage } from '../damage.js';
import { gather } from '../listing.js';
import type { Copier } from './copier.js';

const PARALLEL_COPIES = 4;
/** Beside live nodes, a file may go because a newer manifest no longer names it. That is no damage. */
const MAX_PASSES = 3;

export interface CopiedRepository {
  readonly sequence: number;
  /** The oids of the LFS objects that it holds. */
  readonly held: readonly string[];
}

/** The manifest goes last, and replaces an earlier copy's only if all that it names has arrived. */
export async function copyRepository(copier: Copier, id: string): Promise<CopiedRepository | undefined> {
  const { source } = copier;
  const key = keys.manifest(id);
  for (let pass = 1; ; pass++) {
    const stored = await source.read(key);
    if (!stored) return undefined;
    const manifest = manifests.decode(key, stored.bytes);
    const { held, faults } = await copyFiles(copier, manifest);
    if (faults.length > 0 && pass < MAX_PASSES && (await source.read(key, stored)) !== stored) continue;

    const staysBehind = faults.length > 0 && copier.present.has(key);
    for (const fault of faults)
      copier.problems.add(staysBehind ? `${fault}, so ${key} was left as it was` : fault);
    if (!staysBehind) await copier.document(key, stored.bytes);
    return { sequence: manifest.sequence, held };
  }
}

async function copyFiles(copier: Copier, manifest: Manifest) {
  const faults: string[] = [];
  const noteDamage = onDamage((fault) => faults.push(fault));
  const table = await new LfsFiles(copier.source).tableOf(manifest).catch(noteDamage);
  const named = new Set([...filesOf(manifest).values()].flat());

  await inParallel(
    await gather(copier.source.list(keys.folder(manifest.id))),
    PARALLEL_COPIES,
    async (file) => {
      const { key } = file;
      const isNamed = named.delete(key);
      if (!isImmutable(key)) {
        if (key.endsWith('.json') && key !== keys.manifest(manifest.id))
          await copier.attempt(() => copier.document(key));
      } else if (key.includes('/log/')) await copier.attempt(() => copier.file(file));
      else if (isNamed && (table || !key.endsWith('.list'))) {
        await copier
          .file(file, key.includes('/packs/') ? manifest.objectFormat : undefined)
          .catch(noteDamage);
      }
    },
  );
  for (const key of named) faults.push(missingFromStore(key).message);
  return { faults, held: table?.allHeld().map(({ oid }) => oid) ?? [] };
}
