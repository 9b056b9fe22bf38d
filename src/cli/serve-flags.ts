import type { Option } from 'commander';
import type { Limits } from '../limits.js';
import { LOG_LEVELS, type LogLevel, type ServerConfig } from '../server/config.js';
import {
  cacheFlags,
  defaultQuotaFlag,
  flag,
  parseCount,
  parseListenAddress,
  parsePublicUrl,
  parseSeconds,
  parseSubnets,
  storeFlag,
  toggle,
} from './arguments.js';
import { type MaintenanceFlags, maintenanceConfigOf, maintenanceFlags } from './gc-flags.js';
import { type LfsFlags, lfsConfigOf, lfsFlags } from './lfs-flags.js';
import { limitFlags, limitsOf } from './limit-flags.js';

export interface ServeFlags
  extends LfsFlags,
    Limits,
    MaintenanceFlags,
    Omit<ServerConfig, 'adminToken' | 'lfs' | 'limits' | 'maintenance' | 'idleTimeoutMs' | 'stopTimeoutMs'> {
  readonly idleTimeout: number;
  readonly stopTimeout: number;
  readonly logLevel: LogLevel;
}

export function serveFlags(): Option[] {
  return [
    storeFlag(),
    flag(
      '--s3-public-endpoint <url>',
      'where clients reach the bucket, if not at AWS_ENDPOINT_URL',
    ).argParser(parsePublicUrl),
    toggle('--packfile-uris', "let clones that ask fetch a repository's first pack straight from the bucket"),
    ...cacheFlags(),
    flag('--http <host:port>', 'where to serve HTTP')
      .argParser(parseListenAddress)
      .default(parseListenAddress('127.0.0.1:8080'), '127.0.0.1:8080'),
    flag('--ssh <host:port>', 'where to serve git over SSH').argParser(parseListenAddress),
    flag('--git <host:port>', 'where to serve public repositories over git://').argParser(parseListenAddress),
    toggle('--git-allow-unauthenticated-push', 'let anyone push to public repositories over git://'),
    flag('--metrics <host:port>', 'where to serve /metrics without a token').argParser(parseListenAddress),
    flag('--public-url <url>', 'the URL by which clients reach this server').argParser(parsePublicUrl),
    flag('--tls-cert <file>', 'serve HTTPS with this certificate chain, in PEM'),
    flag('--tls-key <file>', "the certificate's private key, in PEM"),
    toggle('--require-sign-in', 'serve nothing without a token, public repositories included'),
    toggle('--allow-registration', 'let anyone create a user'),
    flag('--trusted-proxies <subnets>', 'believe X-Forwarded-For from these addresses').argParser(
      parseSubnets,
    ),
    flag('--max-auth-failures <count>', 'wrong tokens and passwords a minute, for each client')
      .argParser(parseCount)
      .default(30),
    defaultQuotaFlag(),
    ...lfsFlags(),
    ...maintenanceFlags(),
    ...limitFlags(),
    flag('--idle-timeout <seconds>', 'how long a silent connection is kept')
      .argParser(parseCount)
      .default(300),
    flag('--stop-timeout <seconds>', 'how long a stop waits for requests')
      .argParser(parseSeconds)
      .default(25),
    flag('--log-level <level>', 'the least that is logged').choices(LOG_LEVELS).default('info'),
  ];
}

export function configOf({ idleTimeout, stopTimeout, logLevel: _, ...flags }: ServeFlags): ServerConfig {
  return {
    ...flags,
    adminToken: process.env.GITPAIL_ADMIN_TOKEN?.trim(),
    lfs: lfsConfigOf(flags),
    limits: limitsOf(flags),
    maintenance: maintenanceConfigOf(flags),
    idleTimeoutMs: idleTimeout * 1000,
    stopTimeoutMs: stopTimeout * 1000,
  };
}
