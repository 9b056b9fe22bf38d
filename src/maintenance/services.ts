import type { RepositoryServices } from '../repo/access.js';
import type { Packs } from '../repo/packs.js';
import type { Store } from '../store/store.js';

export interface MaintenanceServices extends RepositoryServices {
  readonly store: Store;
  readonly packs: Packs;
}

/** Background work has no client to tell. */
export interface Reporter {
  info(details: object, message: string): void;
  warn(details: object, message: string): void;
  error(details: object, message: string): void;
}
