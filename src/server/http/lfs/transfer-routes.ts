// LFS bytes that pass through the server.

import { z } from 'zod';
import { GitpailError } from '../../../errors.js';
import { DOWNLOAD, lengthOfPart, UPLOAD } from '../../../lfs/actions.js';
import { keys } from '../../../lfs/keys.js';
import { readObject, storeObject } from '../../../lfs/objects.js';
import { ofSize, wrongSize } from '../../../lfs/verify.js';
import { uniqueId } from '../../../store/store.js';
import type { HttpContext } from '../context.js';
import { sendRanged } from '../range.js';
import { discardRest, uploadedBytes } from '../stream.js';
import type { TicketRoutes } from './ticket-routes.js';

const ticketQuery = z.object({ ticket: z.string() });

export function lfsTransferRoutes(routes: TicketRoutes): void {
  const { services } = routes;

  routes.on(
    'lfs-download',
    {
      method: 'get',
      path: 'download',
      summary: 'Download an LFS object, or a range of it',
      query: ticketQuery,
    },
    async (c) => {
      const { oid, size } = await routes.read(c, DOWNLOAD);
      const read = (start: number, end: number) => readObject(services, oid, start, end);
      return sendRanged(c, { size, etag: oid, read });
    },
  );

  routes.on(
    'lfs-upload',
    {
      method: 'put',
      path: 'upload',
      summary: 'Upload the bytes of an LFS object, or of one part',
      query: ticketQuery.extend({ part: z.int().optional() }),
    },
    async (c) => {
      const { claims, repository } = await routes.openUpload(c, UPLOAD);
      if (c.req.query('part') === undefined) {
        await storeObject(services, repository, claims, bodyOf(c, claims.size));
        return c.json({}, 200, { ETag: `"${claims.oid}"` });
      }
      const part = Number(c.req.query('part'));
      const length = lengthOfPart(claims, part);
      if (length === 0) throw new GitpailError('bad-request', 'the upload has no part of that number');
      const key = keys.piece(claims.repository, claims.uploader.id, claims.oid, part);
      // Once the upload is complete, a part would only be litter that no quota counts.
      if ((await repository.manifest.lfsTable()).held(claims.oid)) await discardRest(c.env.incoming);
      else await services.store.write(key, length, ofSize(bodyOf(c, length), length));
      // Clients insist on one, though it is the hash of the whole that decides.
      return c.json({}, 200, { ETag: `"${uniqueId()}"` });
    },
  );
}

/** Any content type will do: git-lfs sends a guess. */
function bodyOf(c: HttpContext, size: number): AsyncIterable<Buffer> {
  const announced = Number(c.req.header('Content-Length') ?? size);
  if (announced !== size) throw wrongSize(announced, size);
  return uploadedBytes(c);
}
