import { Authenticator } from '../accounts/authenticator.js';
import { Sessions } from '../accounts/sessions.js';
import { Throttle } from '../accounts/throttle.js';
import { Tickets } from '../accounts/tickets.js';
import { TokenUsage } from '../accounts/token-usage.js';
import { issueFirstToken } from '../accounts/tokens.js';
import { ensureAdmin } from '../accounts/users.js';
import { Checks } from '../lfs/checks.js';
import { storeIdOf } from '../store/marker.js';
import { openStore } from '../store/open.js';
import type { Store } from '../store/store.js';
import { Renderer } from '../web/render/renderer.js';
import { createBackground } from './background.js';
import type { ServerConfig } from './config.js';
import { toFailure } from './failure.js';
import { listenGit } from './git-daemon.js';
import { createApp, createMetricsApp } from './http/app.js';
import { listenHttp } from './http/listener.js';
import type { Listener } from './listen.js';
import type { Logger } from './log.js';
import { Metrics } from './metrics.js';
import { openPacks } from './packs.js';
import { openRecords } from './records.js';
import { readTlsFiles } from './tls.js';

const USAGE_FLUSH_MS = 60_000;

export interface ServerOptions {
  readonly config: ServerConfig;
  readonly log: Logger;
  /** Lets a test stand between the server and its store. */
  readonly wrapStore?: (store: Store) => Store;
}

export interface RunningServer {
  readonly url: string;
  readonly metricsUrl: string | undefined;
  readonly gitUrl: string | undefined;
  readonly sshUrl: string | undefined;
  readonly storeLocation: string;
  /** The admin's token, if this start made it. Only its hash is stored, so it must be shown now. */
  readonly firstToken: string | undefined;
  /** The same for the page that sets the admin's password. */
  readonly welcomePath: string | undefined;
  /** Lets requests under way finish, within the configured time. */
  stop(): Promise<void>;
}

export async function startServer({ config, log, wrapStore }: ServerOptions): Promise<RunningServer> {
  const opened: (() => unknown)[] = [];
  async function stop(): Promise<void> {
    for (const close of opened.splice(0).reverse()) await close();
  }

  try {
    const tls = await readTlsFiles(config);
    const metrics = new Metrics();
    const connected = await openStore(config.store, {
      observe: (kind) => metrics.storeRequests.inc({ kind }),
      publicEndpoint: config.s3PublicEndpoint,
    });
    const store = wrapStore?.(connected) ?? connected;
    opened.push(() => store.close());
    const { packs, close } = await openPacks(store, config, metrics);
    opened.push(close);

    const records = openRecords(store, config);
    const { directory } = records;
    const admin = await ensureAdmin(directory);
    const usage = new TokenUsage(directory);
    const flushing = setInterval(() => void usage.flush(), USAGE_FLUSH_MS);
    opened.push(
      () => usage.flush(),
      () => clearInterval(flushing),
    );
    const throttle = new Throttle(config.maxAuthFailures);
    const configured = config.adminToken ? { token: config.adminToken, user: admin } : undefined;
    const authenticator = new Authenticator({ store, directory, usage, throttle, configured });
    const checks = new Checks();
    opened.push(() => checks.close());
    const background = createBackground({ ...records, packs }, config.maintenance, log);
    opened.push(background.close);
    const registrationOpen = config.allowRegistration;
    const sessions = new Sessions(store, directory);
    const renderer = new Renderer();
    opened.push(() => renderer.close());
    let sshUrl: string | undefined;
    const services = {
      ...records,
      packs,
      storeId: await storeIdOf(connected),
      tickets: new Tickets(store),
      checks,
      collector: background.collector,
      courier: background.courier,
      lfs: config.lfs,
      authenticator,
      throttle,
      usage,
      registrationOpen,
      sessions,
      renderer,
      sshPort: () => sshUrl && new URL(sshUrl).port,
      explain: toFailure,
      config,
      metrics,
      log,
    };

    const listeners: Listener[] = [];
    opened.push(() => Promise.all(listeners.map((listener) => listener.close(config.stopTimeoutMs))));
    const urlOf = async (opening: Promise<Listener>) => {
      const listener = await opening;
      listeners.push(listener);
      return listener.url;
    };
    const { idleTimeoutMs } = config;
    const url = await urlOf(
      listenHttp(createApp(services), { address: config.http, flag: '--http', idleTimeoutMs, tls }),
    );
    const metricsUrl =
      config.metrics &&
      (await urlOf(
        listenHttp(createMetricsApp(metrics), { address: config.metrics, flag: '--metrics', idleTimeoutMs }),
      ));
    const gitUrl = config.git && (await urlOf(listenGit(services, config.git)));
    // ssh2 is loaded only if it is used.
    sshUrl =
      config.ssh && (await urlOf((await import('./ssh/listener.js')).listenSsh(services, config.ssh, url)));

    await background.start();
    // Last of all, so that no failure to start can swallow the one showing of these.
    const invitation = await sessions.invite(admin);
    const firstToken = configured ? undefined : await issueFirstToken(records, admin);
    return {
      url,
      metricsUrl,
      gitUrl,
      sshUrl,
      storeLocation: store.location,
      firstToken,
      welcomePath: invitation && `/login/welcome?key=${invitation}`,
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
