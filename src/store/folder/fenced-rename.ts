/**
 * Check-then-rename for processes that share a folder and may be killed or frozen at any moment.
 *
 * The lock is a folder that holds its owner's new file. It is taken by renaming a folder onto it, which
 * succeeds only while it is absent or empty. The owner commits by renaming its file out of the lock, so one
 * step both writes and unlocks. Anyone may break the lock by deleting that file, and the owner's rename then
 * fails. Breaking it is therefore always safe, and nobody has to know whether the owner is alive.
 */
import { mkdir, readdir, rename, rm, rmdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { hasCode } from '../../errors.js';
import { backOff } from '../backoff.js';
import { writeDurably } from './durable.js';

/** A live owner holds the lock only to read one file and rename another. */
const BREAK_AFTER_MS = 500;

export interface FencedRename {
  /** An unused path on the same file system. */
  readonly staging: string;
  readonly lock: string;
  readonly target: string;
  readonly bytes: Buffer;
  /** Asked while no one else can replace the target. */
  readonly mayReplace: () => Promise<boolean>;
}

export async function fencedRename(request: FencedRename): Promise<'replaced' | 'refused' | 'lock-broken'> {
  const { staging, lock } = request;
  const name = basename(staging);
  try {
    await mkdir(staging);
    await writeDurably(join(staging, name), request.bytes);
    await acquire(staging, lock);
  } catch (error) {
    await rm(staging, { recursive: true, force: true });
    throw error;
  }

  try {
    if (!(await request.mayReplace())) return 'refused';
    await rename(join(lock, name), request.target);
    return 'replaced';
  } catch (error) {
    if (hasCode(error, 'ENOENT')) return 'lock-broken';
    throw error;
  } finally {
    await rm(join(lock, name), { force: true });
    // This fails, as it should, if the lock has a new owner.
    await rmdir(lock).catch(() => {});
  }
}

async function acquire(staging: string, lock: string): Promise<void> {
  let owner: string | undefined;
  let ownedSince = 0;
  for (let attempt = 0; ; attempt++) {
    try {
      return await rename(staging, lock);
    } catch (error) {
      if (!hasCode(error, 'ENOTEMPTY', 'EEXIST')) throw error;
    }
    const [current] = await readdir(lock).catch(() => []);
    if (current !== owner) {
      owner = current;
      ownedSince = performance.now();
    } else if (owner && performance.now() - ownedSince > BREAK_AFTER_MS) {
      await rm(join(lock, owner), { force: true });
    }
    await backOff(attempt, { firstMs: 1, mostMs: 20 });
  }
}
