import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { inject, onTestFinished, vi } from 'vitest';

/**
 * Returns the URL of a proxy that lasts until the test ends. `intercept` may answer a request itself, and
 * otherwise calls `forward`, perhaps with a function to take the reply.
 */
export async function startProxy(upstreamUrl, intercept = (_incoming, _outgoing, forward) => forward()) {
  const server = createServer((incoming, outgoing) => {
    const relay = (reply) => reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers));
    intercept(incoming, outgoing, (onReply = relay) => {
      const { method, headers, url: path } = incoming;
      const upstream = request(upstreamUrl(), { method, headers, path }, onReply);
      incoming.pipe(upstream).on('error', () => outgoing.destroy());
      // Or the upstream would wait for the rest of a body whose sender has died.
      incoming.on('close', () => incoming.complete || upstream.destroy());
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** Points the S3 client at a proxy in front of the test's S3 server. */
export async function proxyS3(intercept) {
  vi.stubEnv('AWS_ENDPOINT_URL', await startProxy(() => inject('s3').AWS_ENDPOINT_URL, intercept));
  onTestFinished(() => vi.unstubAllEnvs());
}

/** Sends each request to the next node. */
export function roundRobin(nodes) {
  let turn = 0;
  return startProxy(() => nodes[turn++ % nodes.length].url);
}
