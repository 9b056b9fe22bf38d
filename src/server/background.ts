// The work that a node does with no request to prompt it.
import { setTimeout as sleep } from 'node:timers/promises';
import { Compactor } from '../maintenance/compactor.js';
import { Collector } from '../maintenance/gc/collector.js';
import type { MaintenanceServices } from '../maintenance/services.js';
import { Courier } from '../maintenance/webhooks/courier.js';
import { subnetTest } from './client-address.js';
import type { MaintenanceConfig } from './config.js';
import type { Logger } from './log.js';

const PATROL_MS = 60_000;

export interface Background {
  readonly collector: Collector;
  readonly courier: Courier;
  /** For when the node is known to have started. */
  start(): Promise<void>;
  close(): Promise<void>;
}

export function createBackground(
  services: MaintenanceServices,
  config: MaintenanceConfig,
  log: Logger,
): Background {
  const compactor = new Compactor(services, log);
  const collector = new Collector(services, config.policy, log);
  const courier = new Courier(services, subnetTest(config.webhookAllow), log);
  services.repositories.watch((repository) => {
    if (config.compacts) compactor.notice(repository);
    courier.notice(repository);
  });

  const stop = new AbortController();
  const loops: Promise<void>[] = [];
  async function repeat(name: string, pauseMs: number, work: () => Promise<void>): Promise<void> {
    while (!stop.signal.aborted) {
      await work().catch((err) => stop.signal.aborted || log.error({ err }, `${name} failed`));
      await sleep(pauseMs, undefined, { signal: stop.signal }).catch(() => {});
    }
  }

  return {
    collector,
    courier,
    async start() {
      const { gcIntervalMs } = config;
      // A node can serve reads from a store that takes no writes.
      await collector.journal
        .notePolicy(config.policy)
        .catch((err) => log.error({ err }, "cannot store gc's settings"));
      if (gcIntervalMs > 0)
        loops.push(repeat('gc', Math.min(PATROL_MS, gcIntervalMs), () => collector.runIfDue(gcIntervalMs)));
      loops.push(repeat('the patrol of webhooks', PATROL_MS, () => courier.patrol()));
    },
    async close() {
      stop.abort();
      await Promise.all([compactor.close(), collector.close(), courier.close(), ...loops]);
    },
  };
}
