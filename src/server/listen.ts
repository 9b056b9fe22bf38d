import { once } from 'node:events';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { GitpailError, hasCode, messageOf } from '../errors.js';
import { type ListenAddress, showListenAddress } from './config.js';

export interface Listener {
  /** With the port that was bound. */
  readonly url: string;
  /** Takes no more requests, gives those under way until `timeoutMs`, and then cuts them off. */
  close(timeoutMs: number): Promise<void>;
}

/** Returns `HOST:PORT`. `flag` is the setting that an error tells the operator to change. */
export async function bind(server: Server, address: ListenAddress, flag: string): Promise<string> {
  try {
    await once(server.listen(address.port, address.host), 'listening');
  } catch (error) {
    const where = showListenAddress(address);
    const problem = hasCode(error, 'EADDRINUSE')
      ? `${where} is already in use`
      : `cannot listen on ${where} (${messageOf(error)})`;
    throw new GitpailError('configuration', `${problem}: choose another address with ${flag} HOST:PORT`);
  }
  return showListenAddress({ ...address, port: (server.address() as AddressInfo).port });
}

/** Work that has begun, for a stop to wait on. None of it may reject. */
export class Underway {
  /** Set once a stop has begun. No more work should be taken on. */
  stopping = false;
  readonly #work = new Set<Promise<unknown>>();

  add(work: Promise<unknown>): void {
    const tracked = work.finally(() => this.#work.delete(tracked));
    this.#work.add(tracked);
  }

  /** Work outlives its connection while it finishes a swap or removes its scratch files. */
  async finished(): Promise<void> {
    this.stopping = true;
    while (this.#work.size > 0) await Promise.allSettled(this.#work);
  }
}

/** How long a client gets to read the last bytes and hang up, once the server has finished. */
export const LINGER_MS = 5000;

/** A listener for git:// or SSH. The `scheme` is also the name of its flag. */
export async function listenTcp(
  scheme: 'git' | 'ssh',
  address: ListenAddress,
  onConnection: (socket: Socket, underway: Underway) => void,
): Promise<Listener> {
  const sockets = new Set<Socket>();
  const underway = new Underway();
  const server = createServer({ allowHalfOpen: scheme === 'git', noDelay: true }, (socket) => {
    sockets.add(socket);
    // Whoever is using the socket learns of a failure from its closing.
    socket.on('error', () => {}).on('close', () => sockets.delete(socket));
    onConnection(socket, underway);
  });

  return {
    url: `${scheme}://${await bind(server, address, `--${scheme}`)}`,
    async close(timeoutMs) {
      const closed = once(server.close(), 'close');
      const cutOff = setTimeout(() => {
        for (const socket of sockets) socket.destroy();
      }, timeoutMs);
      await underway.finished();
      for (const socket of sockets) socket.end();
      await closed;
      clearTimeout(cutOff);
    },
  };
}
