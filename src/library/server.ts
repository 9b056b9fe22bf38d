import { GitpailError } from '../errors.js';

export interface ServerOptions {
  /** A folder, or `s3://BUCKET/PREFIX`. */
  readonly store: string;
  readonly cache?: string | undefined;
  /** `HOST:PORT`. The port 0 picks a free one. */
  readonly http?: string | undefined;
  readonly adminToken?: string | undefined;
  /** Any others of `gitpail serve`, such as `['--ssh', '127.0.0.1:2222']`. */
  readonly flags?: readonly string[] | undefined;
}

export interface Server {
  readonly url: string;
  readonly sshUrl: string | undefined;
  readonly gitUrl: string | undefined;
  readonly metricsUrl: string | undefined;
  /** The admin's token, if this start made it. It cannot be had again. */
  readonly firstToken: string | undefined;
  /** The same for the path, below the server's URL, of the page that sets the admin's password. */
  readonly welcomePath: string | undefined;
  /** Lets requests under way finish. */
  stop(): Promise<void>;
}

/** Starts what `gitpail serve` does, with the same defaults and variables, and resolves once it is listening. */
export async function createServer({
  store,
  cache,
  http,
  adminToken,
  flags = [],
}: ServerOptions): Promise<Server> {
  const [{ Command }, { configOf, serveFlags }, { createLogger }, { startServer }] = await Promise.all([
    import('commander'),
    import('../cli/serve-flags.js'),
    import('../server/log.js'),
    import('../server/server.js'),
  ]);
  const command = new Command().helpOption(false).configureOutput({ writeErr() {} });
  command.exitOverride(({ message }) => {
    throw new GitpailError('configuration', message.replace(/^error: /, ''));
  });
  for (const option of serveFlags()) command.addOption(option);
  const named = Object.entries({ store, cache, http }).flatMap(([name, value]) =>
    value === undefined ? [] : `--${name}=${value}`,
  );
  const parsed = command.parse([...named, ...flags], { from: 'user' }).opts<Parameters<typeof configOf>[0]>();

  const config = { ...configOf(parsed), ...(adminToken && { adminToken }) };
  const { url, sshUrl, gitUrl, metricsUrl, firstToken, welcomePath, stop } = await startServer({
    config,
    log: createLogger(parsed.logLevel),
  });
  return { url, sshUrl, gitUrl, metricsUrl, firstToken, welcomePath, stop };
}
