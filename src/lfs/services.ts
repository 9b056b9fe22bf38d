import type { Tickets } from '../accounts/tickets.js';
import type { LfsRules } from '../repo/lfs-rules.js';
import type { Checks } from './checks.js';
import type { ObjectServices } from './objects.js';

/** docs/configuration.md describes each setting. */
export interface LfsConfig {
  readonly rules: LfsRules;
  readonly multipartThreshold: number;
  readonly partSize: number;
  readonly urlLifetimeMs: number;
  /** Whether bytes pass through the node even when the store is a bucket. */
  readonly proxy: boolean;
}

export interface LfsServices extends ObjectServices {
  readonly tickets: Tickets;
  readonly checks: Checks;
  readonly lfs: LfsConfig;
}
