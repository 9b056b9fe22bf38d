import { setFlagsFromString } from 'node:v8';
import { Command } from 'commander';
import type { ServerConfig } from '../server/config.js';
import type { RunningServer } from '../server/server.js';
import { configOf, type ServeFlags, serveFlags } from './serve-flags.js';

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

export function serveCommand(): Command {
  const command = new Command('serve').description('Serve the repositories of a store').action(serve);
  for (const option of serveFlags()) command.addOption(option);
  return command.addHelpText('after', "\nGITPAIL_ADMIN_TOKEN, if set, is accepted as the admin's token.");
}

async function serve(flags: ServeFlags): Promise<void> {
  for (const tuning of V8_TUNING) setFlagsFromString(tuning);
  // Loaded here, so that other commands start without them.
  const { createLogger } = await import('../server/log.js');
  const { startServer } = await import('../server/server.js');

  const log = createLogger(flags.logLevel);
  const config = configOf(flags);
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
  const base = config.publicUrl ?? server.url.replace(/\/\/(0\.0\.0\.0|\[::\]):/, '//localhost:');
  if (server.welcomePath) {
    lines.push(
      '',
      "To set the admin's password and sign in, open this link. It works once:",
      '',
      `  ${base}${server.welcomePath}`,
    );
  }
  if (token) {
    const remote = `${base.replace('://', () => `://admin:${token}@`)}/admin/my-repo`;
    lines.push('', 'To push, run this in any git repository:', '', `  git push ${remote} HEAD`, '');
  }
  return `${lines.join('\n')}\n`;
}
