import type { Tickets } from '../accounts/tickets.js';
import type { RepositoryServices } from '../repo/access.js';
import type { LfsRules } from '../repo/lfs-rules.js';
import type { Store } from '../store/store.js';
import type { Checks } from './checks.js';

/** docs/configuration.md describes each setting. */
export interface LfsConfig {
  readonly rules: LfsRules;
  readonly multipartThreshold: number;
  readonly partSize: number;
  readonly urlLifetimeMs: number;
  /** Whether bytes pass through the node even when the store is a bucket. */
  readonly proxy: boolean;
}

export interface LfsServices extends RepositoryServices {
  readonly store: Store;
  readonly tickets: Tickets;
  readonly checks: Checks;
  readonly lfs: LfsConfig;
}
