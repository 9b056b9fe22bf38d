import type { Store } from '../store/store.js';
import type { Authorizer } from './authorize.js';
import type { Caller } from './caller.js';
import type { Directory } from './directory.js';
import type { AccountRef } from './documents.js';

/** What accounts need to know of repositories, which are a layer of their own. */
export interface Holdings {
  /** The id and proper name of a repository that the caller may read. */
  identify(caller: Caller, name: string): Promise<{ id: string; name: string }>;
  /** Fails if the account still owns a repository. */
  requireNone(owner: AccountRef): Promise<void>;
  /** Takes a deleted user off the lists of collaborators. */
  forget(caller: Caller, user: AccountRef): Promise<void>;
}

/** Each job on accounts takes these, then the caller, whom it authorises. */
export interface AccountServices {
  readonly store: Store;
  readonly directory: Directory;
  readonly authorizer: Authorizer;
  readonly holdings: Holdings;
}
