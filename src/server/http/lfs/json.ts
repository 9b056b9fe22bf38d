// What the routes of the LFS API share.

import type { z } from 'zod';
import type { Caller } from '../../../accounts/caller.js';
import { validate } from '../../../hub/api.js';
import { readJson } from '../../../hub/request-body.js';
import { holderOf, TICKET_SCHEME } from '../../../lfs/ssh-ticket.js';
import type { NodeServices } from '../../services.js';
import type { HttpContext } from '../context.js';
import type { RepositoryRoutes } from '../repository-routes.js';
import { NO_CACHE } from '../stream.js';

export const LFS_JSON = 'application/vnd.git-lfs+json';

export function lfsJson(c: HttpContext, body: object, status: 200 | 201 = 200): Response {
  return c.body(JSON.stringify(body), status, { 'Content-Type': LFS_JSON, ...NO_CACHE });
}

export async function readBody<Schema extends z.ZodType>(
  { packs }: Pick<NodeServices, 'packs'>,
  c: HttpContext,
  schema: Schema,
): Promise<z.output<Schema>> {
  return validate('body', schema, await readJson(c.req.raw, packs.limits));
}

/** By a token, or by what git-lfs-authenticate gave for this repository. */
export async function identify(routes: RepositoryRoutes, c: HttpContext): Promise<Caller> {
  const header = c.req.header('Authorization');
  if (!header?.startsWith(TICKET_SCHEME)) return c.var.visitor.identify();
  const caller = await holderOf(routes.services, header.slice(TICKET_SCHEME.length), routes.address(c));
  c.set('user', caller.name);
  return caller;
}

export function isStockGitLfs(c: HttpContext): boolean {
  return c.req.header('User-Agent')?.startsWith('git-lfs/') ?? false;
}
