// Completion and verify. They do the same, and differ in their tickets and their answers.
import { z } from 'zod';
import { requireSignIn } from '../../../accounts/authorize.js';
import type { TicketKind } from '../../../accounts/tickets.js';
import { GitpailError } from '../../../errors.js';
import { MAX_PARTS, UPLOAD, type UploadClaims, VERIFY } from '../../../lfs/actions.js';
import { faultOf } from '../../../lfs/batch.js';
import { type Completion, completeUpload } from '../../../lfs/complete.js';
import { wrongSize } from '../../../lfs/verify.js';
import { openRepository } from '../../../repo/access.js';
import { settlesWithin } from '../../../waiting.js';
import type { HttpContext } from '../context.js';
import { isStockGitLfs, lfsJson, readBody } from './json.js';
import type { TicketRoutes } from './ticket-routes.js';

const GIT_LFS_WAIT_MS = 1000;

/** Clients spell a part's fields in either letter case. Its ETag is not read: the hash of the whole says more. */
const partNumber = z.coerce.number().int().min(1).max(MAX_PARTS).optional();
const part = z
  .object({ partNumber, PartNumber: partNumber, partnumber: partNumber })
  .transform((each) => each.partNumber ?? each.PartNumber ?? each.partnumber)
  .pipe(z.number('a part needs its partNumber'));
const body = z.object({
  oid: z.string(),
  size: z.number().nullish(),
  upload_id: z.string().nullish(),
  parts: z.array(part).max(MAX_PARTS).nullish(),
});
const query = z.object({ ticket: z.string().optional() });
const outcome = z.object({ success: z.literal(true), message: z.string(), size: z.int() });

export function lfsCompletionRoutes(routes: TicketRoutes): void {
  const result = outcome.extend({ etag: z.string() });
  for (const path of ['upload', 'complete', 'complete/{upload_id}']) {
    routes.on(
      'lfs-complete',
      { method: 'post', path, summary: "Join an LFS object's parts, and check it", query, body, result },
      async (c) => {
        const completion = await readCompletion(routes, c, UPLOAD);
        const size = await completeUpload(routes.services, completion).catch((error) => {
          const unlisted = error instanceof GitpailError && error.code === 'not-found';
          throw unlisted ? new GitpailError('bad-request', 'parts are missing: the body lists none') : error;
        });
        return lfsJson(c, { success: true, message: 'the upload is complete', size, etag: completion.oid });
      },
    );
  }

  const summary = 'Check an uploaded LFS object, joining its parts if they are listed';
  routes.on(
    'lfs-verify',
    { method: 'post', path: 'verify', summary, query, body, result: outcome.extend({ oid: z.string() }) },
    async (c) => {
      const completion = await readCompletion(routes, c, VERIFY);
      const checking = completeUpload(routes.services, {
        ...completion,
        returning: c.req.query('returning') !== undefined,
      });
      // git-lfs gives up on 30 s of silence, and takes the first line of a 200 for success. But it follows a redirect.
      if (isStockGitLfs(c) && !(await settlesWithin(checking, GIT_LFS_WAIT_MS))) {
        const again = new URLSearchParams({ ...c.req.query(), returning: 'true' });
        return c.redirect(`${c.var.visitor.baseUrl}${c.req.path}?${again}`, 307);
      }
      return lfsJson(c, {
        success: true,
        message: 'the object is verified',
        oid: completion.oid,
        size: await checking,
      });
    },
  );
}

/** A ticket, in the URL or as the upload's id, needs no token beside it. Without one, a token will do. */
async function readCompletion(
  routes: TicketRoutes,
  c: HttpContext,
  kind: TicketKind<UploadClaims>,
): Promise<Completion> {
  const { oid, size, upload_id, parts: listed } = await readBody(routes.services, c, body);
  const fault = faultOf({ oid, size: size ?? 0 });
  if (fault) throw new GitpailError('bad-request', fault.message);
  const parts = listed?.length ? listed : undefined;

  const uploadId = c.req.param('upload_id') ?? upload_id;
  if (!c.req.query('ticket') && !uploadId) {
    const caller = requireSignIn(await c.var.visitor.identify());
    const repository = await openRepository(routes.services, caller, routes.address(c), 'write');
    return { repository, uploader: caller.id, oid, size: size ?? undefined, parts };
  }
  const { claims, repository } = await (c.req.query('ticket')
    ? routes.openUpload(c, kind)
    : routes.openUpload(c, UPLOAD, uploadId ?? ''));
  if (oid !== claims.oid) {
    throw new GitpailError('bad-request', `this upload is of the object ${claims.oid}, not ${oid}`);
  }
  if ((size ?? claims.size) !== claims.size) throw wrongSize(claims.size, size ?? 0);
  return { repository, uploader: claims.uploader.id, oid, size: claims.size, parts };
}
