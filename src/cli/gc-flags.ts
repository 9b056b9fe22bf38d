import type { Option } from 'commander';
import { type Policy, USUAL_INTERVAL_MS, USUAL_POLICY } from '../maintenance/gc/policy.js';
import type { MaintenanceConfig, Subnet } from '../server/config.js';
import { flag, parseDuration, parseSubnets, toggle } from './arguments.js';
import type { LfsFlags } from './lfs-flags.js';

export interface PolicyFlags extends Pick<LfsFlags, 'lfsKeepVersions'> {
  readonly gcGrace?: number;
  readonly restoreWindow?: number;
  readonly lfsReleaseUnreferenced: boolean;
}

export interface MaintenanceFlags extends PolicyFlags {
  readonly gcInterval: number;
  readonly skipCompaction: boolean;
  readonly webhookAllow?: Subnet[];
}

/** The default of an operator's command. */
export const AS_THE_SERVER = "the server's";

export function restoreWindowFlag(usual: string): Option {
  return flag(
    '--restore-window <time>',
    `how long old refs and deleted repositories are kept (default: ${usual})`,
  ).argParser(parseDuration);
}

export function graceFlag(usual: string): Option {
  return flag(
    '--gc-grace <time>',
    `how long gc leaves what is no longer in use (default: ${usual})`,
  ).argParser(parseDuration);
}

export function releaseFlag(): Option {
  return toggle(
    '--lfs-release-unreferenced',
    'let gc release the LFS objects that no commit has ever pointed to',
  );
}

export function maintenanceFlags(): Option[] {
  return [
    flag('--gc-interval <time>', 'how often gc runs; 0 for never')
      .argParser(parseDuration)
      .default(USUAL_INTERVAL_MS, '1d'),
    graceFlag('1d'),
    restoreWindowFlag('30d'),
    releaseFlag(),
    toggle('--skip-compaction', 'leave the merging of packs to gc'),
    flag('--webhook-allow <subnets>', 'private addresses to which webhooks may lead').argParser(parseSubnets),
  ];
}

export function policyOf(flags: PolicyFlags, usual: Policy): Policy {
  return {
    graceMs: flags.gcGrace ?? usual.graceMs,
    restoreWindowMs: flags.restoreWindow ?? usual.restoreWindowMs,
    keepVersions: flags.lfsKeepVersions ?? usual.keepVersions,
    releaseUnreferenced: flags.lfsReleaseUnreferenced || usual.releaseUnreferenced,
  };
}

export function maintenanceConfigOf(flags: MaintenanceFlags & LfsFlags): MaintenanceConfig {
  // The first part of an upload has to outlast its last.
  const graceMs = Math.max(USUAL_POLICY.graceMs, 2 * 1000 * flags.lfsUrlLifetime);
  return {
    policy: policyOf(flags, { ...USUAL_POLICY, graceMs }),
    gcIntervalMs: flags.gcInterval,
    compacts: !flags.skipCompaction,
    webhookAllow: flags.webhookAllow ?? [],
  };
}
