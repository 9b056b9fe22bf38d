// See docs/api/locking.md in git-lfs's source. A lock holds for all refs, so `ref` and `refspec` are not read.
import { z } from 'zod';
import { validate } from '../../../hub/api.js';
import { createLock, type Lock, listLocks, listLocksForPush, removeLock } from '../../../lfs/locks.js';
import type { RepositoryRoutes } from '../repository-routes.js';
import { identify, lfsJson, readBody } from './json.js';

const text = z
  .string()
  .nullish()
  .transform((value) => value ?? undefined);
const lockQuery = z.object({ path: text, id: text, cursor: text, limit: z.coerce.number().int().optional() });

export function showLock({ id, path, lockedAt, owner }: Lock): object {
  return { id, path, locked_at: lockedAt, owner: { name: owner.name } };
}

export function lfsLockRoutes(routes: RepositoryRoutes): void {
  const { services } = routes;

  routes.on('POST', 'info/lfs/locks', 'lfs-locks', async (c) => {
    const { path } = await readBody(services, c, z.object({ path: z.string() }));
    const lock = await createLock(services, await identify(routes, c), routes.address(c), path);
    return lfsJson(c, { lock: showLock(lock) }, 201);
  });

  routes.on('GET', 'info/lfs/locks', 'lfs-locks', async (c) => {
    const query = validate('query', lockQuery, c.req.query());
    const { items, next } = await listLocks(services, await identify(routes, c), routes.address(c), query);
    return lfsJson(c, { locks: items.map(showLock), next_cursor: next });
  });

  routes.on('POST', 'info/lfs/locks/verify', 'lfs-locks', async (c) => {
    const query = await readBody(services, c, lockQuery);
    const caller = await identify(routes, c);
    const { items, next } = await listLocksForPush(services, caller, routes.address(c), query);
    const isOurs = ({ owner }: Lock) => owner.id === caller?.id;
    const theirs = items.filter((lock) => !isOurs(lock));
    return lfsJson(c, {
      ours: items.filter(isOurs).map(showLock),
      theirs: theirs.map(showLock),
      next_cursor: next,
    });
  });

  routes.on('POST', 'info/lfs/locks/:lock/unlock', 'lfs-locks', async (c) => {
    const { force } = await readBody(services, c, z.object({ force: z.boolean().nullish() }));
    const caller = await identify(routes, c);
    const lock = await removeLock(
      services,
      caller,
      routes.address(c),
      c.req.param('lock') ?? '',
      force ?? false,
    );
    return lfsJson(c, { lock: showLock(lock) });
  });
}
