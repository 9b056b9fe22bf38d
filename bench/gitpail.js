import assert from 'node:assert/strict';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { dueForMerging } from '../dist/maintenance/compaction.js';
import { spawnServer, withToken } from '../test/support/server-process.js';

const TOKEN = 'hf_benchmark';

/** One gitpail process, by default on a folder store, with the same interface as the peer. */
export async function startGitpail(root, { store = join(root, 'store'), env } = {}) {
  const args = ['--store', store, '--cache', join(root, 'cache'), '--log-level', 'warn'];
  const server = await spawnServer(args, { env: { GITPAIL_ADMIN_TOKEN: TOKEN, ...env } });
  const proc = (file) => `/proc/${server.pid}/${file}`;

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
    load(name, source) {
      return source.pushAll(this.remote(name));
    },
    /** Waits for compaction to end, and gives the repository's folder. */
    async settle(name) {
      const folder = join(
        store,
        'repos',
        (await this.call('GET', `/api/models/admin/${name}?expand=sha`))._id,
      );
      const read = async (file) => JSON.parse(await readFile(join(folder, file)).catch(() => '{}'));
      const isBusy = async () =>
        dueForMerging((await read('manifest.json')).packs, 8).length > 0 || (await read('lease.json')).value;
      for (let tries = 0; tries < 10_000 && (await isBusy()); tries++) await sleep(30);
      return folder;
    },
    async watchMemory() {
      // This resets the kernel's record of the process's peak memory.
      await writeFile(proc('clear_refs'), '5');
      return async () => /VmHWM:\s+(\d+)/.exec(await readFile(proc('status'), 'utf8'))[1] * 1024;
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
