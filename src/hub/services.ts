import type { Authenticator } from '../accounts/authenticator.js';
import type { AccountServices } from '../accounts/services.js';
import type { Throttle } from '../accounts/throttle.js';
import type { TokenUsage } from '../accounts/token-usage.js';
import type { LfsServices } from '../lfs/services.js';
import type { Collector } from '../maintenance/gc/collector.js';
import type { Courier } from '../maintenance/webhooks/courier.js';
import type { Packs } from '../repo/packs.js';

export interface HubServices extends AccountServices, LfsServices {
  readonly storeId: string;
  readonly packs: Packs;
  readonly authenticator: Authenticator;
  readonly throttle: Throttle;
  readonly collector: Collector;
  readonly courier: Courier;
  readonly usage: TokenUsage;
  readonly registrationOpen: boolean;
}
