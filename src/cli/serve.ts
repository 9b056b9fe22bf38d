import { homedir } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { LOG_LEVELS, type LogLevel, type ServerConfig } from '../server/config.js';
import type { RunningServer } from '../server/server.js';
import { flag, parseListenAddress, parsePublicUrl, parseSeconds, parseSize } from './arguments.js';

interface ServeFlags extends Omit<ServerConfig, 'adminToken' | 'stopTimeoutMs'> {
  readonly stopTimeout: number;
  readonly logLevel: LogLevel;
}

export function serveCommand(): Command {
  const options = [
    flag('--store <location>', 'a folder, or s3://BUCKET/PREFIX').default('./gitpail-data'),
    flag('--cache <dir>', 'a folder for cached packs and scratch files').default(
      join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'gitpail'),
    ),
    flag('--cache-size <size>', 'the most to keep in the cache')
      .argParser(parseSize)
      .default(parseSize('10GiB'), '10GiB'),
    flag('--http <host:port>', 'where to serve HTTP')
      .argParser(parseListenAddress)
      .default(parseListenAddress('127.0.0.1:8080'), '127.0.0.1:8080'),
    flag('--metrics <host:port>', 'where to serve /metrics without a token').argParser(parseListenAddress),
    flag('--public-url <url>', 'the URL by which clients reach this server').argParser(parsePublicUrl),
    flag('--tls-cert <file>', 'serve HTTPS with this certificate chain, in PEM'),
    flag('--tls-key <file>', "the certificate's private key, in PEM"),
    flag('--stop-timeout <seconds>', 'how long a stop waits for requests')
      .argParser(parseSeconds)
      .default(25),
    flag('--log-level <level>', 'the least that is logged').choices(LOG_LEVELS).default('info'),
  ];
  const command = new Command('serve').description('Serve the repositories of a store').action(serve);
  for (const option of options) command.addOption(option);
  return command.addHelpText('after', "\nGITPAIL_ADMIN_TOKEN, if set, is accepted as the admin's token.");
}

async function serve({ stopTimeout, logLevel, ...flags }: ServeFlags): Promise<void> {
  // Loaded here, so that other commands start without them.
  const { createLogger } = await import('../server/log.js');
  const { startServer } = await import('../server/server.js');

  const log = createLogger(logLevel);
  const adminToken = process.env.GITPAIL_ADMIN_TOKEN?.trim();
  const config = { ...flags, adminToken, stopTimeoutMs: stopTimeout * 1000 };
  const server = await startServer({ config, log });
  const stopping = stopSignal();
  process.stdout.write(welcome(server, config));
  log.info({ url: server.url, metricsUrl: server.metricsUrl, store: server.storeLocation }, 'listening');

  log.info({ signal: await stopping }, 'stopping');
  await server.stop();
  log.info('stopped');
}

/** Later signals are ignored: one Ctrl-C under `npm start` arrives twice, from the terminal and from npm. */
function stopSignal(): Promise<NodeJS.Signals> {
  return new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, resolve);
  });
}

function welcome(server: RunningServer, config: ServerConfig): string {
  const lines = [`gitpail is serving ${server.storeLocation} at ${server.url}`];
  const token = server.firstToken ?? (config.adminToken && '$GITPAIL_ADMIN_TOKEN');
  if (server.firstToken) lines.push('', "The admin's token, shown only this once:", '', `  ${token}`);
  if (token) {
    const base = config.publicUrl ?? server.url.replace(/\/\/(0\.0\.0\.0|\[::\]):/, '//localhost:');
    const remote = `${base.replace('://', () => `://admin:${token}@`)}/admin/my-repo`;
    lines.push('', 'To push, run this in any git repository:', '', `  git push ${remote} HEAD`, '');
  }
  return `${lines.join('\n')}\n`;
}
