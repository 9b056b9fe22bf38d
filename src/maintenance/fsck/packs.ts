import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { keys, type Manifest, type PackFile, type PackRecord } from '../../repo/documents.js';
import type { PackSource } from '../../repo/jobs/messages.js';
import type { NewFiles } from '../../repo/jobs/new-files.js';
import type { RepositoryState } from '../../repo/state.js';
import { missingFromStore, type Store } from '../../store/store.js';
import { withChecksum } from '../damage.js';
import type { MaintenanceServices } from '../services.js';
import type { Findings } from './findings.js';

const PARALLEL_DOWNLOADS = 4;

/** Returns the LFS pointers that the refs reach, if all is sound enough to say. */
export function checkPacks(
  { store, packs }: MaintenanceServices,
  { manifest, refs }: RepositoryState,
  findings: Findings,
): Promise<NewFiles['pointers']> {
  return packs.scratch.use(async (folder) => {
    const limit = pLimit(PARALLEL_DOWNLOADS);
    const fetch = (pack: PackRecord, file: PackFile) =>
      findings.attempt(() => limit(fetchFile, store, manifest, pack, file, folder));
    const fetched = await Promise.all(
      manifest.packs.map(async (pack) => {
        const [packPath, indexPath, graphPath] = await Promise.all([
          fetch(pack, 'pack'),
          fetch(pack, 'idx'),
          pack.graph ? undefined : fetch(pack, 'graph'),
        ]);
        return { id: pack.id, packPath, indexPath, graphPath, inlineGraph: pack.graph };
      }),
    );

    // A pack's links lead into those before it, so nothing can be said of any after one that is damaged.
    const firstBad = fetched.findIndex((pack) => !pack.packPath || !(pack.graphPath ?? pack.inlineGraph));
    const sources: readonly (PackSource & { indexPath: string | undefined })[] =
      firstBad < 0 ? fetched : fetched.slice(0, firstBad);
    const files = { format: manifest.objectFormat, packs: sources };
    const signal = new AbortController().signal;
    const input = {
      indexPaths: sources.map(({ indexPath }) => indexPath),
      refs: firstBad < 0 ? [...refs.list()] : [],
    };
    const checked = await packs.runOnFiles(files, 'checkObjects', input, signal);
    if ('unreadable' in checked) {
      findings.damage.push(`${keys.pack(manifest.id, checked.unreadable, 'graph')}: ${checked.cause}`);
      return [];
    }
    for (const { in: place, problem } of checked.output) {
      const key = place
        ? keys.pack(manifest.id, sources[place.pack]?.id ?? '', place.file)
        : keys.manifest(manifest.id);
      findings.damage.push(`${key}: ${problem}`);
    }
    if (firstBad >= 0 || checked.output.length > 0) return [];
    const listed = await packs.runOnFiles(files, 'listPointers', { tips: refs.ids }, signal);
    return 'output' in listed ? listed.output : [];
  });
}

async function fetchFile(
  store: Store,
  manifest: Manifest,
  pack: PackRecord,
  file: PackFile,
  folder: string,
): Promise<string> {
  const key = keys.pack(manifest.id, pack.id, file);
  const size = file === 'idx' ? await store.sizeOf(key) : file === 'pack' ? pack.size : pack.graphSize;
  if (size === undefined) throw missingFromStore(key);
  const path = join(folder, `${pack.id}.${file}`);
  await store.download(key, size, path);
  for await (const _ of withChecksum(key, createReadStream(path), manifest.objectFormat));
  return path;
}
