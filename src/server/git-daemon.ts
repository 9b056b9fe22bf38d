// The git:// transport, which has no authentication. See "Git Transport" in gitprotocol-pack(5).
import { ANONYMOUS_PUSHER } from '../accounts/caller.js';
import { GitpailError } from '../errors.js';
import { toText } from '../git/byte-string.js';
import { lineOf } from '../git/pkt-line.js';
import { requestedVersion, splitOnce, unexpected } from '../protocol/exchange.js';
import type { PacketReader } from '../protocol/packet-reader.js';
import { SERVICES } from '../protocol/responder.js';
import { plainAddress } from './client-address.js';
import type { ListenAddress, ServerConfig } from './config.js';
import { LINGER_MS, type Listener, listenTcp } from './listen.js';
import type { NodeServices } from './services.js';
import { type SessionRequest, serveSession } from './session.js';

export function listenGit(services: NodeServices, address: ListenAddress): Promise<Listener> {
  return listenTcp('git', address, (socket, underway) => {
    const client = plainAddress(socket.remoteAddress ?? '');
    const open = (reader: PacketReader) => readRequest(reader, services.config);
    const hangUp = () => {
      socket.end().setTimeout(Math.min(LINGER_MS, services.config.idleTimeoutMs), () => socket.destroy());
    };
    underway.add(serveSession(services, { transport: 'git', client, stream: socket, open }).then(hangUp));
  });
}

/** The first packet is `SERVICE PATH\0host=HOST\0`, perhaps with more parameters after another NUL. */
async function readRequest(reader: PacketReader, config: ServerConfig): Promise<SessionRequest> {
  const packet = await reader.read();
  const [command = '', ...parameters] = (packet.kind === 'data' ? lineOf(packet.data) : '').split('\0');
  const [name, path] = splitOnce(command, ' ');
  const service = SERVICES.find((each) => each === name);
  if (!service) throw unexpected('unknown service', name);

  const pushes = service === 'git-receive-pack';
  if (config.requireSignIn || (pushes && !config.gitAllowUnauthenticatedPush)) {
    throw new GitpailError('forbidden', 'this needs a sign-in, which git:// does not have: use HTTP or SSH');
  }
  const caller = pushes ? ANONYMOUS_PUSHER : undefined;
  return {
    service,
    path: toText(path),
    version: requestedVersion(parameters.join(':')),
    identify: async () => caller,
  };
}
