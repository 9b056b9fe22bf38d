import { Authorizer } from '../accounts/authorize.js';
import { Directory } from '../accounts/directory.js';
import type { AccountServices } from '../accounts/services.js';
import type { RepositoryServices } from '../repo/access.js';
import { holdingsIn } from '../repo/holdings.js';
import { Quotas } from '../repo/quotas.js';
import { Repositories } from '../repo/repositories.js';
import type { Store } from '../store/store.js';

/** Accounts, and repositories short of their objects: all that the operator's commands need. */
export type Records = AccountServices & RepositoryServices;

export interface RecordsOptions {
  readonly requireSignIn?: boolean;
  readonly defaultQuota?: number | undefined;
}

export function openRecords(
  store: Store,
  { requireSignIn = false, defaultQuota }: RecordsOptions = {},
): Records {
  const directory = new Directory(store);
  const authorizer = new Authorizer(directory, { signInRequired: requireSignIn });
  const repositories = new Repositories(store);
  const quotas = new Quotas({ store, directory, repositories, defaultQuota });
  const services = { repositories, directory, authorizer, quotas };
  return { ...services, store, holdings: holdingsIn(services) };
}
