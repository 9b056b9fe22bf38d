import type { Socket } from 'node:net';
import ssh2, { type Connection, type ServerChannel, type Session } from 'ssh2';
import type { SignedIn } from '../../accounts/caller.js';
import { quote } from '../../errors.js';
import { requestedVersion } from '../../protocol/exchange.js';
import { clientKey, plainAddress } from '../client-address.js';
import { type ListenAddress, showListenAddress } from '../config.js';
import { toFailure } from '../failure.js';
import { type Listener, listenTcp, type Underway } from '../listen.js';
import type { NodeServices } from '../services.js';
import { serveSession } from '../session.js';
import { parseCommand } from './command.js';
import { loadHostKey } from './host-key.js';
import { lfsAuthenticate } from './lfs-authenticate.js';
import { type KeyHolder, signIn } from './sign-in.js';

const SIGN_IN_TIMEOUT_MS = 60_000;
const KEEP_ALIVE_MS = 60_000;
const MAX_SESSIONS = 16;

/** Only sessions are served. ssh2 refuses every request that has no handler, and so all forwarding. */
export async function listenSsh(
  services: NodeServices,
  address: ListenAddress,
  httpUrl: string,
): Promise<Listener> {
  const hostKeys = [await loadHostKey(services.store)];
  return listenTcp('ssh', address, (socket, underway) => {
    const client = new SshClient(
      services,
      socket,
      underway,
      services.config.publicUrl ?? asReachedBy(socket, httpUrl),
    );
    // A command may be silent for hours, and only this finds out that its client has vanished.
    socket.setKeepAlive(true, KEEP_ALIVE_MS);
    // A server for each socket is the way to know which socket a connection is on.
    new ssh2.Server({ hostKeys, ident: 'gitpail' }, (connection) => client.serve(connection)).injectSocket(
      socket,
    );
  });
}

/** An HTTP listener on all addresses is also on the one that this client has used. */
function asReachedBy(socket: Socket, httpUrl: string): string {
  return httpUrl.replace(/(?<=\/\/)(?:0\.0\.0\.0|\[::\]):(\d+)/, (_, port: string) =>
    showListenAddress({ host: plainAddress(socket.localAddress ?? ''), port: Number(port) }),
  );
}

/** One connection. It is closed when it has had no command running for a while, whatever else it sends. */
class SshClient {
  readonly #services: NodeServices;
  readonly #socket: Socket;
  readonly #underway: Underway;
  readonly #address: string;
  readonly #httpUrl: string;
  #sessions = 0;
  #commands = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(services: NodeServices, socket: Socket, underway: Underway, httpUrl: string) {
    this.#services = services;
    this.#httpUrl = httpUrl;
    this.#socket = socket;
    this.#underway = underway;
    this.#address = plainAddress(socket.remoteAddress ?? '');
    this.#closeAfter(Math.min(SIGN_IN_TIMEOUT_MS, services.config.idleTimeoutMs));
    socket.on('close', () => clearTimeout(this.#timer));
  }

  serve(connection: Connection): void {
    connection.on('error', () => this.#socket.destroy());
    signIn(this.#services, connection, clientKey(this.#address), (holder) => {
      this.#closeAfter(this.#services.config.idleTimeoutMs);
      connection.on('session', (accept, reject) => {
        if (this.#sessions < MAX_SESSIONS && !this.#underway.stopping) this.#serveSession(accept(), holder);
        else reject();
      });
    });
  }

  #serveSession(session: Session, holder: KeyHolder): void {
    const { identify } = holder;
    let protocol = '';
    this.#sessions++;
    session.on('close', () => this.#sessions--);
    // A client that wants no reply to a request gives no `accept`.
    session.on('pty', (accept) => accept?.());
    session.on('env', (accept, _, { key, val }) => {
      if (key === 'GIT_PROTOCOL') protocol = val;
      accept?.();
    });
    session.on('shell', (accept) => this.#run(accept(), (channel) => greet(channel, identify)));
    session.on('exec', (accept, _, { command }) => {
      const parsed = parseCommand(command);
      this.#run(accept(), async (stream) => {
        if (!parsed) {
          return refuse(
            stream,
            `unknown command ${quote(command)}: only git's fetch, push and archive, and Git LFS, are served`,
          );
        }
        if (parsed.service === 'git-lfs-authenticate') {
          return lfsAuthenticate(this.#services, stream, {
            ...parsed,
            ...holder,
            client: this.#address,
            baseUrl: this.#httpUrl,
          });
        }
        const open = async () => ({ ...parsed, version: requestedVersion(protocol), identify });
        return serveSession(this.#services, { transport: 'ssh', client: this.#address, stream, open });
      });
    });
  }

  #run(channel: ServerChannel | undefined, command: (channel: ServerChannel) => Promise<boolean>): void {
    if (!channel) return;
    this.#commands++;
    clearTimeout(this.#timer);
    channel.on('error', () => {});
    const finish = (succeeded: boolean) => {
      channel.exit(succeeded ? 0 : 1);
      channel.end();
      if (--this.#commands === 0) this.#closeAfter(this.#services.config.idleTimeoutMs);
    };
    this.#underway.add(command(channel).then(finish));
  }

  #closeAfter(ms: number): void {
    clearTimeout(this.#timer);
    if (!this.#socket.destroyed) this.#timer = setTimeout(() => this.#socket.destroy(), ms);
  }
}

async function greet(channel: ServerChannel, identify: () => Promise<SignedIn>): Promise<boolean> {
  const greeting = await identify().then(
    ({ name }) => `Hi ${name}! Your key works. gitpail serves git over SSH, and has no shell.`,
    (error) => toFailure(error).message,
  );
  channel.resume().write(`${greeting}\r\n`);
  return true;
}

/** Whoever sent this does not speak git's protocol, so it gets plain text. */
function refuse(channel: ServerChannel, message: string): false {
  channel.resume().stderr.write(`${message}\n`);
  return false;
}
