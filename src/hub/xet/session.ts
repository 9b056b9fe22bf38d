/**
 * Where a Xet client may upload. The client remembers, under the URL that it was given, which chunks it has
 * sent, and never sends them there again. So the URL names all that decides whether the server still has them:
 * the store, the repository, the user, and a window of time.
 */
import { z } from 'zod';
import { accountRef, refTo } from '../../accounts/documents.js';
import { sha256 } from '../../accounts/secret.js';
import type { TicketKind } from '../../accounts/tickets.js';
import { GitpailError } from '../../errors.js';
import { idOf, openTicketed } from '../../lfs/objects.js';
import { currentWindow, isOpen, XORBS_PREFIX } from '../../lfs/xorb-windows.js';
import type { PushTarget } from '../../repo/push.js';
import type { Repository } from '../../repo/repositories.js';
import type { HubServices } from '../services.js';

const TOKEN_LIFETIME_MS = 15 * 60 * 1000;

const claims = z.object({ repository: z.string(), uploader: accountRef });
const XET: TicketKind<z.infer<typeof claims>> = { purpose: 'xet upload', claims };

export interface XetSession {
  readonly repository: Repository;
  readonly user: string;
  /** What the keys of its xorbs begin with. */
  readonly prefix: string;
}

export async function grantSession(
  { tickets, storeId }: HubServices,
  { repository, actor }: PushTarget,
  baseUrl: string,
) {
  const scope = sha256([storeId, idOf(repository), actor.id].join()).slice(0, 32);
  const window = currentWindow();
  const expiresAt = new Date(Date.now() + TOKEN_LIFETIME_MS);
  return {
    casUrl: `${baseUrl}/api/xet/${scope}-${window}`,
    accessToken: await tickets.issue(
      XET,
      scope,
      { repository: idOf(repository), uploader: refTo(actor) },
      expiresAt,
    ),
    exp: Math.floor(expiresAt.getTime() / 1000),
  };
}

/** `place` is the last part of the URL. A token is not bound to its window, since the client keeps its first URL. */
export async function openSession(services: HubServices, place: string, token: string): Promise<XetSession> {
  const [, scope = '', window = ''] = /^([0-9a-f]{32})-([1-9]\d{0,8})$/.exec(place) ?? [];
  const { repository, uploader } = await services.tickets.read(XET, scope, token);
  if (!isOpen(Number(window))) {
    throw new GitpailError('forbidden', 'this upload has expired: begin it again');
  }
  return {
    repository: await openTicketed(services, repository),
    user: uploader.name,
    prefix: `${XORBS_PREFIX}${window}/${scope}/`,
  };
}
