// Showing and setting a namespace's quota.
import { z } from 'zod';
import type { Caller } from '../accounts/caller.js';
import type { Account } from '../accounts/documents.js';
import { GitpailError, quote } from '../errors.js';
import type { RepositoryServices } from './access.js';

export const quotaView = z.object({
  namespace: z.string(),
  quotaBytes: z.int().nullable().describe('The limit in force; null for none'),
  source: z.enum(['account', 'server_default']),
  usedBytes: z.int().describe('The sum of the next three'),
  gitBytes: z.int(),
  lfsBytes: z.int(),
  pendingBytes: z.int().describe('Uploads that have neither finished nor expired'),
});

export type QuotaView = z.infer<typeof quotaView>;

export async function showQuota(
  services: RepositoryServices,
  caller: Caller,
  name: string,
): Promise<QuotaView> {
  await services.authorizer.authorize(caller, { on: 'namespace', need: 'read', name });
  return describeQuota(services, await requireAccount(services, name));
}

/** Undefined leaves it to the server's default. */
export async function setQuota(
  services: RepositoryServices,
  caller: Caller,
  name: string,
  quota: Account['quota'],
): Promise<QuotaView> {
  await services.authorizer.authorize(caller, { on: 'server', need: 'write' });
  const account = await requireAccount(services, name);
  await services.quotas.forgetCount(account);
  return describeQuota(
    services,
    await services.directory.change(account.kind, account, (current) => ({ ...current, quota })),
  );
}

async function requireAccount({ directory }: RepositoryServices, name: string): Promise<Account> {
  const account = await directory.find(name);
  if (account) return account;
  throw new GitpailError('not-found', `there is no user or organisation ${quote(name)}`);
}

async function describeQuota({ quotas }: RepositoryServices, account: Account): Promise<QuotaView> {
  const [limit, { total, git, lfs, pending }] = await Promise.all([
    quotas.limitOf(account),
    quotas.usageOf(account),
  ]);
  return {
    namespace: account.name,
    quotaBytes: limit ?? null,
    source: account.quota === undefined ? 'server_default' : 'account',
    usedBytes: total,
    gitBytes: git,
    lfsBytes: lfs,
    pendingBytes: pending,
  };
}
