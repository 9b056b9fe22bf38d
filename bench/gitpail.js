import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { spawnServer, withToken } from '../test/support/server-process.js';

const TOKEN = 'hf_benchmark';
const TICKS_PER_SECOND = 100;

/** One gitpail process on a folder store, with the same interface as the peer. */
export async function startGitpail(root) {
  const args = ['--store', join(root, 'store'), '--cache', join(root, 'cache'), '--log-level', 'warn'];
  const server = await spawnServer(args, { env: { GITPAIL_ADMIN_TOKEN: TOKEN } });
  const proc = (file) => `/proc/${server.pid}/${file}`;
  async function cpuSeconds() {
    const fields = (await readFile(proc('stat'), 'utf8')).split(') ')[1].split(' ');
    return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
  }

  return {
    name: 'gitpail',
    origin: server.url,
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
    stop: () => server.stop(),
  };
}
