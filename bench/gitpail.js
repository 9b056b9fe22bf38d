import assert from 'node:assert/strict';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { spawnServer, withToken } from '../test/support/server-process.js';

const TOKEN = 'hf_benchmark';
const TICKS_PER_SECOND = 100;

/** One gitpail process, by default on a folder store, with the same interface as the peer. */
export async function startGitpail(root, { store = join(root, 'store'), env } = {}) {
  const args = ['--store', store, '--cache', join(root, 'cache'), '--log-level', 'warn'];
  const server = await spawnServer(args, { env: { GITPAIL_ADMIN_TOKEN: TOKEN, ...env } });
  const proc = (file) => `/proc/${server.pid}/${file}`;
  async function cpuSeconds() {
    const fields = (await readFile(proc('stat'), 'utf8')).split(') ')[1].split(' ');
    return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
  }

  return {
    name: 'gitpail',
    store,
    origin: server.url,
    token: TOKEN,
    headers: { Authorization: `Bearer ${TOKEN}` },
    url: (name) => `${server.url}/admin/${name}.git`,
    remote: (name) => `${withToken(server.url, TOKEN)}/admin/${name}.git`,
    // A push creates the repository, and it is served as the push left it.
    create: async () => {},
    optimise: async () => {},
    async beginUsage() {
      // This resets the kernel's record of the process's peak memory.
      await writeFile(proc('clear_refs'), '5');
      const before = await cpuSeconds();
      return async () => {
        const [, kilobytes] = /VmHWM:\s+(\d+)/.exec(await readFile(proc('status'), 'utf8'));
        return { cpuSeconds: (await cpuSeconds()) - before, peakBytes: kilobytes * 1024 };
      };
    },
    async storeRequests() {
      const metrics = await (await fetch(`${server.url}/metrics`, { headers: this.headers })).text();
      const counts = [...metrics.matchAll(/^gitpail_store_requests_total.* (\d+)$/gm)];
      return counts.reduce((sum, [, count]) => sum + Number(count), 0);
    },

    /** The JSON of a response that must be a success. */
    async call(method, path, body, headers = this.headers) {
      const response = await fetch(new URL(path, server.url), {
        method,
        headers: { ...headers, 'Content-Type': 'application/json' },
        body: body && JSON.stringify(body),
      });
      assert.equal(response.status, 200, `${method} ${path}`);
      return response.json();
    },
    stop: () => server.stop(),
  };
}
