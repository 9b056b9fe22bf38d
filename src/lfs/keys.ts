// Where LFS keeps things in the store. docs/storage-format.md describes each.
import { sha256 } from '../accounts/secret.js';

export const PREFIXES = { object: 'lfs/', claims: 'claims/', pieces: 'uploads/' };

export const keys = {
  /** As under .git/lfs/objects. */
  object: (oid: string) => `lfs/${oid.slice(0, 2)}/${oid.slice(2, 4)}/${oid}`,
  claims: (oid: string) => `claims/${oid.slice(0, 2)}/${oid.slice(2)}.json`,
  locks: (repository: string) => `repos/${repository}/locks.json`,
  /**
   * Part 0 is a whole file. Each user has one place for each object, so that asking again gives no more room,
   * and nobody can spoil another's upload.
   */
  piece: (repository: string, user: string, oid: string, part: number) =>
    `uploads/${repository}/${sha256(user + oid).slice(0, 32)}.${part}`,
};

/** Undefined for a key that is not of that kind. */
export function oidIn(kind: 'object' | 'claims', key: string): string | undefined {
  const oid = /[0-9a-f]{64}(?=(\.json)?$)/.exec(key.replaceAll('/', ''))?.[0];
  return oid && key === keys[kind](oid) ? oid : undefined;
}
