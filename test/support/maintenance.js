// gc and fsck in the test's own process, beside its nodes.
import { readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { checkStore } from '../../src/maintenance/fsck/check.ts';
import { collectGarbage } from '../../src/maintenance/gc/collect.ts';
import { USUAL_POLICY } from '../../src/maintenance/gc/policy.ts';
import { parseName } from '../../src/repo/name.ts';
import { openPacks } from '../../src/server/packs.ts';
import { openRecords } from '../../src/server/records.ts';
import { openStore } from '../../src/store/open.ts';
import { snapshot } from './packs.js';
import { filesUnder, tempDir } from './suites.js';
import { rawPush, ZERO } from './wire.js';

export const DAY = 24 * 3600_000;
/** Nothing is kept for readers or for restores. */
export const AT_ONCE = { graceMs: 0, restoreWindowMs: 0 };
export const MAIN = 'refs/heads/main';

export async function maintainerOf(node, wrapStore = (store) => store) {
  const store = wrapStore(await openStore(node.config.store));
  const { packs, close } = await openPacks(store, { cache: tempDir(), cacheSize: 1e9 });
  onTestFinished(() => close().then(() => store.close()));
  const services = { ...openRecords(store), packs };
  const find = (name) =>
    services.repositories.find(parseName(name), { accept: async () => true, maxAgeMs: 0 });
  const gcReport = ({ dryRun = false, ...policy } = {}) =>
    collectGarbage(services, {
      policy: { ...USUAL_POLICY, ...policy },
      dryRun,
      signal: new AbortController().signal,
    });
  return {
    ...services,
    gcReport,
    /** The counts that are not zero. Any problem is thrown. */
    async gc(policy) {
      const { amounts, problems } = await gcReport(policy);
      if (problems.length > 0) throw new Error(problems.join('\n'));
      return Object.fromEntries(
        Object.entries(amounts).flatMap(([kind, { count }]) => (count > 0 ? [[kind, count]] : [])),
      );
    },
    fsck: (quick = false) => checkStore(services, { only: undefined, quick }),
    manifest: async (name = 'admin/repo') => (await find(name)).manifest.state.manifest,
    async keys(prefix = '') {
      const keys = [];
      for await (const { key } of store.list(prefix)) keys.push(key);
      return keys.sort();
    },
  };
}

/** Pushes a commit of one file, and returns it. It replaces `old`, which by default is its parent. */
export async function pushFile(node, content, { parent, old = parent, ref = MAIN, name } = {}) {
  const next = snapshot(content, ...(parent ? [parent] : []));
  const report = await rawPush(node, [[old?.oid ?? ZERO, next.oid, ref]], next.objects, { name });
  if (report.at(-1) !== `ok ${ref}`) throw new Error(report.join('\n'));
  return next;
}

/** Every file of a folder store, by its key. */
export function contentsOf(folder) {
  return Object.fromEntries(
    filesUnder(folder).map((key) => [key, readFileSync(join(folder, key), 'latin1')]),
  );
}

export function backdate(folder, days) {
  const then = new Date(Date.now() - days * DAY);
  for (const file of filesUnder(folder)) utimesSync(join(folder, file), then, then);
}

/** For an override of a store's method: the first call that matches waits while `between` runs. */
export function interrupting(method, matches, between) {
  let done = false;
  return {
    async [method](store, key, ...rest) {
      if (!done && matches(key, ...rest)) {
        done = true;
        await between();
      }
      return store[method](key, ...rest);
    },
  };
}
