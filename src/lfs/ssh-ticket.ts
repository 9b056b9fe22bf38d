// git-lfs-authenticate: an SSH key vouches for requests to one repository's LFS API over HTTP.
import { z } from 'zod';
import type { Authenticator } from '../accounts/authenticator.js';
import type { SignedIn } from '../accounts/caller.js';
import type { TicketKind } from '../accounts/tickets.js';
import { GitpailError } from '../errors.js';
import { openForPush, openRepository } from '../repo/access.js';
import type { RepositoryAddress } from '../repo/name.js';
import type { Operation } from './batch.js';
import type { LfsServices } from './services.js';

/** What the Authorization header begins with. */
export const TICKET_SCHEME = 'Ticket ';
const LIFETIME_SECONDS = 3600;

const claims = z.object({ user: z.string(), key: z.string(), operation: z.enum(['upload', 'download']) });
const SIGN_IN: TicketKind<z.infer<typeof claims>> = { purpose: 'lfs sign-in', claims };

const pathOf = ({ type, namespace, name }: RepositoryAddress) =>
  `${type ? `${type}s/` : ''}${namespace}/${name}`;

export interface SshRequest {
  readonly caller: SignedIn;
  readonly keyId: string;
  readonly address: RepositoryAddress;
  readonly operation: Operation;
}

/** Returns what the command prints. */
export async function vouchFor(
  services: LfsServices,
  { caller, keyId, address, operation }: SshRequest,
  baseUrl: string,
): Promise<object> {
  if (operation === 'upload') await openForPush(services, async () => caller, address, 0);
  else await openRepository(services, caller, address, 'read');
  const expiresAt = new Date(Date.now() + LIFETIME_SECONDS * 1000);
  const ticket = await services.tickets.issue(
    SIGN_IN,
    pathOf(address),
    { user: caller.id, key: keyId, operation },
    expiresAt,
  );
  return {
    href: `${baseUrl}/${pathOf(address)}.git/info/lfs`,
    header: { Authorization: TICKET_SCHEME + ticket },
    expires_in: LIFETIME_SECONDS,
    expires_at: expiresAt.toISOString(),
  };
}

/** The ticket works only for as long as its key does. */
export async function holderOf(
  { tickets, authenticator }: LfsServices & { readonly authenticator: Authenticator },
  ticket: string,
  address: RepositoryAddress,
): Promise<SignedIn> {
  const { user, key, operation } = await tickets.read(SIGN_IN, pathOf(address), ticket);
  const caller = await authenticator.holderOfKey(key);
  if (caller?.id !== user) {
    throw new GitpailError('forbidden', 'the SSH key that this ticket came from is no longer valid');
  }
  return { ...caller, token: { ...caller.token, scope: operation === 'upload' ? 'write' : 'read' } };
}
