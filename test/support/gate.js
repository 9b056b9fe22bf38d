import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { onTestFinished } from 'vitest';

/** Passes connections on to a server on loopback, until the test ends, and can act as if that were down. */
export async function startGate(upstreamUrl) {
  const upstream = new URL(upstreamUrl);
  const sockets = new Set();
  let bytesLeft = Number.POSITIVE_INFINITY;
  const server = createServer({ noDelay: true }, (socket) => {
    if (bytesLeft <= 0) return socket.resetAndDestroy();
    sockets.add(socket);
    const onward = connect({ host: upstream.hostname, port: upstream.port, noDelay: true });
    pipeline(socket, onward, socket, () => sockets.delete(socket));
    for (const each of [socket, onward]) each.on('data', ({ length }) => gate.resetAfter(bytesLeft - length));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();

  const gate = {
    url: `http://127.0.0.1:${port}`,
    /** Once so many more bytes have passed, either way, every connection is reset, new ones too. */
    resetAfter(bytes) {
      bytesLeft = bytes;
      if (bytes <= 0) for (const socket of sockets) socket.resetAndDestroy();
    },
    refuse() {
      gate.resetAfter(0);
      server.close();
    },
    async open() {
      gate.resetAfter(Number.POSITIVE_INFINITY);
      if (!server.listening) await once(server.listen(port, '127.0.0.1'), 'listening');
    },
  };
  onTestFinished(gate.refuse);
  return gate;
}
