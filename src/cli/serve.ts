import { setFlagsFromString } from 'node:v8';
import { Command } from 'commander';
import type { Limits } from '../limits.js';
import { LOG_LEVELS, type LogLevel, type ServerConfig } from '../server/config.js';
import type { RunningServer } from '../server/server.js';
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

const CLEAN_UP_MS = 4000;

const V8_TUNING = [
  // A transfer leaves a dead buffer for each read, until V8 next sweeps. Sweeping sooner saves 40 MB.
  '--minor-gc-task-trigger=10',
  // On a machine with memory to spare, V8 would let garbage grow to three times what is live.
  '--heap-growing-percent=50',
  // Each thread compiles for itself. With the usual inlining that takes a core for the first few thousand pushes.
  '--max-inlined-bytecode-size=60',
  '--max-inlined-bytecode-size-cumulative=150',
];

interface ServeFlags
  extends LfsFlags,
    Limits,
    MaintenanceFlags,
    Omit<ServerConfig, 'adminToken' | 'lfs' | 'limits' | 'maintenance' | 'idleTimeoutMs' | 'stopTimeoutMs'> {
  readonly idleTimeout: number;
  readonly stopTimeout: number;
  readonly logLevel: LogLevel;
}

export function serveCommand(): Command {
  const options = [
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
  const command = new Command('serve').description('Serve the repositories of a store').action(serve);
  for (const option of options) command.addOption(option);
  return command.addHelpText('after', "\nGITPAIL_ADMIN_TOKEN, if set, is accepted as the admin's token.");
}

async function serve({ idleTimeout, stopTimeout, logLevel, ...flags }: ServeFlags): Promise<void> {
  for (const tuning of V8_TUNING) setFlagsFromString(tuning);
  // Loaded here, so that other commands start without them.
  const { createLogger } = await import('../server/log.js');
  const { startServer } = await import('../server/server.js');

  const log = createLogger(logLevel);
  const adminToken = process.env.GITPAIL_ADMIN_TOKEN?.trim();
  const config = {
    ...flags,
    adminToken,
    lfs: lfsConfigOf(flags),
    limits: limitsOf(flags),
    maintenance: maintenanceConfigOf(flags),
    idleTimeoutMs: idleTimeout * 1000,
    stopTimeoutMs: stopTimeout * 1000,
  };
  const server = await startServer({ config, log });
  const stopping = stopSignal();
  process.stdout.write(welcome(server, config));
  const { url, sshUrl, gitUrl, metricsUrl } = server;
  log.info({ url, sshUrl, gitUrl, metricsUrl, store: server.storeLocation }, 'listening');

  log.info({ signal: await stopping }, 'stopping');
  function stopAtOnce(): never {
    log.warn('stopped without waiting for the store');
    process.exit(1);
  }
  // Work that waits on a store that hangs cannot be cut off, but to be killed is always safe.
  setTimeout(stopAtOnce, config.stopTimeoutMs + CLEAN_UP_MS).unref();
  // One Ctrl-C under `npm start` arrives twice, from the terminal and from npm. A later one is meant.
  setTimeout(() => void stopSignal().then(stopAtOnce), 1000).unref();
  await server.stop();
  log.info('stopped');
}

function stopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, resolve);
  });
}

function welcome(server: RunningServer, config: ServerConfig): string {
  const lines = [`gitpail is serving ${server.storeLocation} at ${server.url}`];
  for (const url of [server.sshUrl, server.gitUrl]) if (url) lines.push(`  and at ${url}`);
  const token = server.firstToken ?? (config.adminToken && '$GITPAIL_ADMIN_TOKEN');
  if (server.firstToken) lines.push('', "The admin's token, shown only this once:", '', `  ${token}`);
  if (token) {
    const base = config.publicUrl ?? server.url.replace(/\/\/(0\.0\.0\.0|\[::\]):/, '//localhost:');
    const remote = `${base.replace('://', () => `://admin:${token}@`)}/admin/my-repo`;
    lines.push('', 'To push, run this in any git repository:', '', `  git push ${remote} HEAD`, '');
  }
  return `${lines.join('\n')}\n`;
}
