// Writes a repository out as a bare one, laid out as gitrepository-layout(5) and git-lfs have it.
import { createWriteStream } from 'node:fs';
import { mkdir, mkdtemp, open, readdir, rename, rm, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { GitpailError, hasCode, messageOf, quote } from '../errors.js';
import { idLength } from '../git/object-id.js';
import { keys } from '../lfs/keys.js';
import { type Reading, run } from '../repo/fetch.js';
import type { Repository } from '../repo/repositories.js';
import type { RepositoryState } from '../repo/state.js';
import { sync } from '../store/folder/durable.js';
import { inParallel } from '../waiting.js';
import { readStoredObject } from './damage.js';
import type { MaintenanceServices } from './services.js';

const PARALLEL_DOWNLOADS = 4;

export interface Exported {
  readonly path: string;
  readonly refs: number;
  readonly objects: number;
  readonly lfsObjects: number;
  readonly lfsBytes: number;
  /** The LFS objects that are left out, because they are damaged in the store. */
  readonly problems: string[];
}

/** It has what the refs reach, and every LFS object that is held. The folder appears whole, or not at all. */
export async function exportRepository(
  services: MaintenanceServices,
  repository: Repository,
  destination: string,
): Promise<Exported> {
  const path = resolve(destination);
  const { state } = repository.manifest;
  let folder: string | undefined;
  try {
    const present = await readdir(path).catch((error) =>
      hasCode(error, 'ENOENT') ? [] : Promise.reject(error),
    );
    if (present.length > 0) throw new GitpailError('already-exists', `${quote(destination)} is not empty`);
    await mkdir(dirname(path), { recursive: true });
    folder = await mkdtemp(join(dirname(path), `${basename(path)}.partial-`));

    const objects = await writeObjects(
      { packs: services.packs, state, signal: new AbortController().signal },
      folder,
    );
    await writeRefs(state, folder);
    const lfs = await writeLfsObjects(services, repository, state, folder);
    for (const name of await readdir(folder, { recursive: true })) await sync(join(folder, name));
    await rename(folder, path);
    for (const each of [path, dirname(path)]) await sync(each);
    return { path, refs: state.refs.size, objects, ...lfs };
  } catch (error) {
    if (folder) await rm(folder, { recursive: true, force: true });
    const isSystemError = error instanceof Error && 'syscall' in error;
    throw isSystemError
      ? new GitpailError('unavailable', `cannot write ${quote(destination)}: ${messageOf(error)}`)
      : error;
  }
}

async function writeObjects(reading: Reading, root: string): Promise<number> {
  const { refs, manifest } = reading.state;
  const folder = join(root, 'objects/pack');
  await mkdir(folder, { recursive: true });
  const prepared = await run(reading, 'repack', { folder, from: 0, tips: refs.ids });
  if (!prepared) return 0;

  const { files, size, objects } = prepared;
  for (const [name, bytes] of Object.entries(files))
    if (!('path' in bytes)) await writeFile(join(folder, name), bytes);
  const checksum = Buffer.alloc(idLength(manifest.objectFormat));
  const pack = await open(join(folder, 'pack'));
  await pack.read(checksum, 0, checksum.length, size - checksum.length).finally(() => pack.close());
  for (const file of ['pack', 'idx']) {
    await rename(join(folder, file), join(folder, `pack-${checksum.toString('hex')}.${file}`));
  }
  await rm(join(folder, 'graph'));
  return objects;
}

async function writeRefs({ refs, head, manifest }: RepositoryState, root: string): Promise<void> {
  const isSha1 = manifest.objectFormat === 'sha1';
  const config = `[core]\n\trepositoryformatversion = ${isSha1 ? 0 : 1}\n\tbare = true\n`;
  const extensions = isSha1 ? '' : `[extensions]\n\tobjectformat = ${manifest.objectFormat}\n`;
  const lines = Array.from(
    refs.list(),
    ({ name, oid, peeled }) => `${oid} ${name}\n${peeled ? `^${peeled}\n` : ''}`,
  );
  for (const name of ['refs/heads', 'refs/tags']) await mkdir(join(root, name), { recursive: true });
  await writeFile(join(root, 'config'), config + extensions);
  await writeFile(join(root, 'HEAD'), `ref: ${head}\n`, 'latin1');
  await writeFile(
    join(root, 'packed-refs'),
    `# pack-refs with: peeled fully-peeled sorted \n${lines.join('')}`,
    'latin1',
  );
}

async function writeLfsObjects(
  { store }: MaintenanceServices,
  { manifest }: Repository,
  state: RepositoryState,
  root: string,
) {
  const held = (await manifest.lfsTable(state)).allHeld();
  const result = { lfsObjects: 0, lfsBytes: 0, problems: [] as string[] };
  await inParallel(held, PARALLEL_DOWNLOADS, async (object) => {
    const path = join(root, keys.object(object.oid).replace('lfs/', 'lfs/objects/'));
    await mkdir(dirname(path), { recursive: true });
    try {
      await pipeline(
        readStoredObject(store, object),
        createWriteStream(path, { highWaterMark: 1024 * 1024 }),
      );
      result.lfsObjects++;
      result.lfsBytes += object.size;
    } catch (error) {
      if (!hasCode(error, 'damaged')) throw error;
      await rm(path, { force: true });
      result.problems.push(`${error.message}, and is left out`);
    }
  });
  return result;
}
