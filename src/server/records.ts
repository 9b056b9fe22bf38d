import { Authorizer } from '../accounts/authorize.js';
import { Directory } from '../accounts/directory.js';
import type { AccountServices } from '../accounts/services.js';
import type { RepositoryServices } from '../repo/access.js';
import { holdingsIn } from '../repo/holdings.js';
import { Repositories } from '../repo/repositories.js';
import type { Store } from '../store/store.js';

/** Accounts, and repositories short of their objects: all that the operator's commands need. */
export type Records = AccountServices & RepositoryServices;

export function openRecords(store: Store, { signInRequired = false } = {}): Records {
  const directory = new Directory(store);
  const authorizer = new Authorizer(directory, { signInRequired });
  const services = { repositories: new Repositories(store), directory, authorizer };
  return { ...services, store, holdings: holdingsIn(services) };
}
