import { rm } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { inject, onTestFinished, vi } from 'vitest';
import { TOKEN } from './node.js';
import { startProxy } from './proxy.js';
import { spawnServer } from './server-process.js';
import { tempDir } from './suites.js';

/**
 * A `gitpail serve` process that comes back on the same port. It reaches the bucket through a proxy, so that a
 * kill can be aimed at a write: one at a random time mostly finds the node waiting for git.
 */
export async function startKillableNode(args) {
  const s3 = inject('s3');
  const cache = tempDir();
  const lives = [];
  let aim;
  const kill = () => lives.at(-1).stop('SIGKILL');

  const endpoint = await startProxy(
    () => s3.AWS_ENDPOINT_URL,
    (incoming, outgoing, forward) => {
      const hit = incoming.method === 'PUT' && aim && aim.writesToPass-- === 0 ? aim : undefined;
      if (hit?.moment === 'before a write lands') {
        hit.killed = kill();
        return;
      }
      forward((reply) => {
        if (!hit) return pipeline(reply, outgoing.writeHead(reply.statusCode, reply.headers), () => {});
        hit.killed = kill();
        reply.resume();
      });
    },
  );

  async function start(address) {
    const env = {
      ...s3,
      AWS_ENDPOINT_URL: endpoint,
      GITPAIL_S3_PUBLIC_ENDPOINT: s3.AWS_ENDPOINT_URL,
      GITPAIL_ADMIN_TOKEN: TOKEN,
    };
    lives.push(await spawnServer([...args, '--cache', cache, '--http', address], { env }));
  }
  await start('127.0.0.1:0');
  onTestFinished(kill);
  const { url } = lives[0];
  const address = new URL(url).host;

  return {
    url,
    address,
    /** Resolves to the exit code, which is null unless the process had ended by itself. */
    kill,
    /** The same, 'before a write lands' or 'after a write lands'. Either way the node hears no answer. */
    async killAt(moment, writesToPass) {
      aim = { moment, writesToPass };
      const { killed } = await vi.waitUntil(() => aim.killed && aim, { timeout: 60_000, interval: 10 });
      aim = undefined;
      return killed;
    },
    wipeCache: () => rm(cache, { recursive: true }),
    restart: () => start(address),
    /** From all its processes. A kill can cut the last line short. */
    logLines: () => lives.flatMap(({ stderr }) => stderr.split('\n').slice(0, -1)),
  };
}
