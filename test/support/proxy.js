import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { inject, onTestFinished, vi } from 'vitest';

/**
 * Points the S3 client at a proxy in front of the test's S3 server, until the test ends. `intercept` may
 * answer a request itself, and otherwise calls `forward`, perhaps with a function to take the reply.
 */
export async function proxyS3(intercept) {
  const server = createServer((incoming, outgoing) => {
    const relay = (reply) => reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers));
    intercept(incoming, outgoing, (onReply = relay) => {
      const { method, headers } = incoming;
      const upstream = request(inject('s3').AWS_ENDPOINT_URL + incoming.url, { method, headers }, onReply);
      incoming.pipe(upstream).on('error', () => outgoing.destroy());
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  vi.stubEnv('AWS_ENDPOINT_URL', `http://127.0.0.1:${server.address().port}`);
  onTestFinished(() => {
    vi.unstubAllEnvs();
    server.close().closeAllConnections();
  });
}
