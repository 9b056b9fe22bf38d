// A server inside the test's own process, and ways to talk to it.

import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { USUAL_LIMITS } from '../../src/limits.ts';
import { USUAL_POLICY } from '../../src/maintenance/gc/policy.ts';
import { USUAL_LFS_RULES } from '../../src/repo/lfs-rules.ts';
import { startServer } from '../../src/server/server.ts';
import { git } from './git.js';
import { withToken } from './server-process.js';
import { filesUnder, tempDir } from './suites.js';

export const TOKEN = 'hf_test_token';
export const AUTHORIZED = { Authorization: `Bearer ${TOKEN}` };

/** For `beforeAll`: the caller stops it. */
export async function launchNode({ wrapStore, lfs, limits, maintenance, policy, ...settings } = {}) {
  const config = {
    lfs: {
      rules: USUAL_LFS_RULES,
      multipartThreshold: 100 * 2 ** 20,
      partSize: 50 * 2 ** 20,
      urlLifetimeMs: 6 * 3600_000,
      proxy: false,
      ...lfs,
    },
    limits: { ...USUAL_LIMITS, ...limits },
    maintenance: {
      policy: { ...USUAL_POLICY, ...policy },
      gcIntervalMs: 0,
      compacts: true,
      webhookAllow: [],
      ...maintenance,
    },
    store: join(tempDir(), 'store'),
    cache: tempDir(),
    cacheSize: 2 ** 30,
    http: { host: '127.0.0.1', port: 0 },
    adminToken: TOKEN,
    gitAllowUnauthenticatedPush: false,
    idleTimeoutMs: 300_000,
    requireSignIn: false,
    allowRegistration: false,
    maxAuthFailures: 1000,
    stopTimeoutMs: 1000,
    ...settings,
  };
  const logs = [];
  const log = pino({ level: 'debug' }, { write: (line) => logs.push(JSON.parse(line)) });
  const server = await startServer({ config, log, wrapStore });
  const token = server.firstToken ?? config.adminToken;

  return {
    ...server,
    config,
    logs,
    remote: (name = 'admin/repo') => `${withToken(server.url, token)}/${name}`,
    scratchFiles: () => filesUnder(join(config.cache, 'scratch')),
    /** The sum of the series that begin so. */
    async metric(prefix) {
      const response = await fetch(`${server.url}/metrics`, {
        headers: { Authorization: `Bearer ${token}` },
      });
      const lines = (await response.text())
        .split('\n')
        .filter((line) => line.startsWith(`gitpail_${prefix}`));
      return lines.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
    },
  };
}

/** A server that is stopped when the test ends. */
export async function startNode(options) {
  const node = await launchNode(options);
  onTestFinished(() => node.stop());
  return node;
}

/** For `wrapStore`: each override gets the real store, then the call's arguments. */
export function overriding(overrides) {
  return (store) =>
    new Proxy(store, {
      get(_, name) {
        if (overrides[name]) return (...args) => overrides[name](store, ...args);
        return typeof store[name] === 'function' ? store[name].bind(store) : store[name];
      },
    });
}

/** A work tree with one commit. */
export async function workTree(branch = 'main') {
  const path = tempDir();
  await git(path, 'init', '--quiet', `--initial-branch=${branch}`);
  await commitFile(path, 'README', 'first\n');
  return path;
}

/** Returns the commit's id. */
export async function commitFile(tree, name, content) {
  await mkdir(dirname(join(tree, name)), { recursive: true });
  await writeFile(join(tree, name), content);
  await git(tree, 'add', '--all');
  await git(tree, 'commit', '--quiet', '--allow-empty', '-m', `Write ${name}`);
  return git(tree, 'rev-parse', 'HEAD');
}

/** Clones, and has git check all that arrived. */
export async function cloneOf(remote, ...flags) {
  const path = tempDir();
  await git(path, 'clone', '--quiet', ...flags, remote, '.');
  await git(path, 'fsck', '--no-progress', '--no-dangling');
  return path;
}

/** The refs that a server lists, by name. */
export async function remoteRefs(remote) {
  const lines = (await git('.', 'ls-remote', '--refs', remote)).split('\n').filter(Boolean);
  return Object.fromEntries(lines.map((line) => line.split('\t').reverse()));
}
