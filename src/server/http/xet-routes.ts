// As much of Xet's content-addressed storage as an upload needs. Downloads never use it.
import { buffer } from 'node:stream/consumers';
import { z } from 'zod';
import { GitpailError } from '../../errors.js';
import { storeShard } from '../../hub/xet/rebuild.js';
import { openSession, type XetSession } from '../../hub/xet/session.js';
import { storeXorb } from '../../hub/xet/xorbs.js';
import type { NodeServices } from '../services.js';
import type { HttpContext } from './context.js';
import type { RawRoutes } from './raw-routes.js';
import { discardRest, uploadedBytes } from './stream.js';

const MAX_SHARD = 64 * 1024 * 1024;

export function xetRoutes(routes: RawRoutes, services: NodeServices): void {
  const base = '/api/xet/{place}';
  const lengthOf = (c: HttpContext) => Number(c.req.header('Content-Length'));

  /** The client takes a refusal that comes while it is still sending for a broken connection, and tries again for minutes. */
  const withSession =
    (handle: (c: HttpContext, session: XetSession) => Promise<object>) => async (c: HttpContext) => {
      const token = c.req.header('Authorization')?.replace(/^Bearer /i, '') ?? '';
      try {
        const session = await openSession(services, c.req.param('place') ?? '', token);
        c.set('user', session.user);
        return c.json(await handle(c, session));
      } finally {
        await discardRest(c.env.incoming);
      }
    };

  routes.on(
    'xet',
    {
      method: 'post',
      path: `${base}/v1/xorbs/default/{hash}`,
      summary: 'Upload a xorb',
      result: z.object({ was_inserted: z.boolean() }),
    },
    withSession(async (c, session) => {
      await storeXorb(services, session, c.req.param('hash') ?? '', lengthOf(c), uploadedBytes(c));
      return { was_inserted: true };
    }),
  );

  routes.on(
    'xet',
    {
      method: 'post',
      path: `${base}/v1/shards`,
      summary: "Store a shard's files as LFS objects",
      result: z.object({ result: z.int() }),
    },
    withSession(async (c, session) => {
      if (!(lengthOf(c) <= MAX_SHARD)) {
        throw new GitpailError('too-large', 'a shard needs a Content-Length, of at most 64 MiB');
      }
      await storeShard(services, session, await buffer(uploadedBytes(c)));
      return { result: 1 };
    }),
  );

  // On a 404 the client goes on to version 1.
  routes.on('xet', { method: 'post', path: `${base}/v2/shards`, summary: 'Always 404' }, async (c) => {
    await discardRest(c.env.incoming);
    return c.json({ error: 'only version 1 is served' }, 404);
  });
}
