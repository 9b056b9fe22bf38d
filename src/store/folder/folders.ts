// Listing and removing folders that other processes are changing.
import { readdir, rm, rmdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { hasCode } from '../../errors.js';
import type { UnfinishedWrite } from '../store.js';

const PARALLEL_STATS = 8;

export function ignoreAbsence(error: unknown): undefined {
  if (hasCode(error, 'ENOENT')) return undefined;
  throw error;
}

/** Symbolic links are followed, since an operator may have put part of a store on another disk. */
async function statEntries(path: string) {
  const names = (await readdir(path).catch(ignoreAbsence)) ?? [];
  const limit = pLimit(PARALLEL_STATS);
  const found = await Promise.all(
    names.map((name) =>
      limit(async () => {
        const stats = await stat(join(path, name)).catch(ignoreAbsence);
        return stats
          ? [{ name, size: stats.size, modifiedAt: Math.floor(stats.mtimeMs), isFolder: stats.isDirectory() }]
          : [];
      }),
    ),
  );
  return found.flat();
}

export async function readFolder(path: string) {
  const entries = await statEntries(path);
  return {
    files: entries.flatMap(({ isFolder, ...file }) => (isFolder ? [] : file)),
    folders: entries.flatMap(({ isFolder, name }) => (isFolder ? name : [])),
  };
}

export async function listStaged(staging: string): Promise<UnfinishedWrite[]> {
  return (await statEntries(staging)).map(({ name, modifiedAt }) => ({
    modifiedAt,
    discard: () => rm(join(staging, name), { recursive: true, force: true }),
  }));
}

export async function removeIfEmpty(path: string): Promise<void> {
  for (const name of (await readFolder(path)).folders) await removeIfEmpty(join(path, name));
  await rmdir(path).catch((error) => {
    if (!hasCode(error, 'ENOENT', 'ENOTEMPTY', 'EEXIST', 'ENOTDIR')) throw error;
  });
}
