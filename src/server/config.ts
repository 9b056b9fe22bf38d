import type { LfsConfig } from '../lfs/services.js';
import type { Limits } from '../limits.js';
import type { Policy } from '../maintenance/gc/policy.js';

export interface ListenAddress {
  readonly host: string;
  /** Zero picks a free port. */
  readonly port: number;
}

export interface Subnet {
  readonly address: string;
  readonly prefix: number;
}

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

export interface MaintenanceConfig {
  readonly policy: Policy;
  /** Zero for never. */
  readonly gcIntervalMs: number;
  readonly compacts: boolean;
  readonly webhookAllow: readonly Subnet[];
}

/** docs/configuration.md describes each setting. */
export interface ServerConfig {
  readonly store: string;
  readonly s3PublicEndpoint?: string | undefined;
  readonly packfileUris?: boolean | undefined;
  readonly cache: string;
  readonly cacheSize: number;
  readonly http: ListenAddress;
  readonly ssh?: ListenAddress | undefined;
  readonly git?: ListenAddress | undefined;
  readonly gitAllowUnauthenticatedPush: boolean;
  readonly metrics?: ListenAddress | undefined;
  /** With no slash at the end. */
  readonly publicUrl?: string | undefined;
  readonly tlsCert?: string | undefined;
  readonly tlsKey?: string | undefined;
  readonly adminToken?: string | undefined;
  readonly requireSignIn: boolean;
  readonly allowRegistration: boolean;
  readonly trustedProxies?: readonly Subnet[] | undefined;
  readonly maxAuthFailures: number;
  readonly defaultQuota?: number | undefined;
  readonly lfs: LfsConfig;
  readonly limits: Limits;
  readonly maintenance: MaintenanceConfig;
  readonly idleTimeoutMs: number;
  readonly stopTimeoutMs: number;
}

export function showListenAddress({ host, port }: ListenAddress): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}
