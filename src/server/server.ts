import { ensureAdmin, issueFirstToken } from '../accounts/admin.js';
import { Authenticator } from '../accounts/authenticator.js';
import { openStore } from '../store/open.js';
import type { Store } from '../store/store.js';
import type { ServerConfig } from './config.js';
import { createApp, createMetricsApp } from './http/app.js';
import { listen } from './http/listener.js';
import type { Logger } from './log.js';
import { Metrics } from './metrics.js';
import { openRepositoryServices } from './services.js';
import { readTlsFiles } from './tls.js';

export interface ServerOptions {
  readonly config: ServerConfig;
  readonly log: Logger;
  /** Lets a test stand between the server and its store. */
  readonly wrapStore?: (store: Store) => Store;
}

export interface RunningServer {
  readonly url: string;
  readonly metricsUrl: string | undefined;
  readonly storeLocation: string;
  /** The admin's token, if this start made it. Only its hash is stored, so it must be shown now. */
  readonly firstToken: string | undefined;
  /** Lets requests under way finish, within the configured time. */
  stop(): Promise<void>;
}

export async function startServer({ config, log, wrapStore }: ServerOptions): Promise<RunningServer> {
  const opened: (() => void | Promise<void>)[] = [];
  async function stop(): Promise<void> {
    for (const close of opened.splice(0).reverse()) await close();
  }

  try {
    const tls = await readTlsFiles(config);
    const metrics = new Metrics();
    const connected = await openStore(config.store, (kind) => metrics.storeRequests.inc({ kind }));
    const store = wrapStore?.(connected) ?? connected;
    opened.push(() => store.close());
    const { repositories, packs, close } = await openRepositoryServices(store, config, metrics);
    opened.push(close);

    const admin = await ensureAdmin(store);
    const { adminToken } = config;
    const authenticator = new Authenticator(
      store,
      adminToken ? { token: adminToken, user: admin } : undefined,
    );

    const metricsListener =
      config.metrics && (await listen(createMetricsApp(metrics), config.metrics, '--metrics'));
    opened.push(() => metricsListener?.close(0));
    const app = createApp({ repositories, packs, authenticator, metrics, log });
    const http = await listen(app, config.http, '--http', tls);
    opened.push(() => http.close(config.stopTimeoutMs));

    // Last of all, so that no failure to start can swallow the one showing of the token.
    const firstToken = adminToken ? undefined : await issueFirstToken(store, admin);
    return {
      url: http.url,
      metricsUrl: metricsListener?.url,
      storeLocation: store.location,
      firstToken,
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
