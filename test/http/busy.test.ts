// Many clients at once, and large packs on a cold node.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { WorkerPool } from '../../src/repo/jobs/pool.js';
import { clientOf } from '../support/api.js';
import { git } from '../support/git.js';
import { hubRepo } from '../support/hub.js';
import { AT_ONCE, interrupting, MAIN, maintainerOf, pushFile } from '../support/maintenance.js';
import { AUTHORIZED, cloneOf, overriding, remoteRefs, startNode } from '../support/node.js';
import { appendDelta, blob, commit, packOf, snapshot, tree } from '../support/packs.js';
import { describeEachStore, describeWith, filesUnder } from '../support/suites.js';
import { band, pkt, postV2, rawPush, ZERO } from '../support/wire.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);
const slowly = (method) => ({ [method]: (store, ...args) => sleep(100).then(() => store[method](...args)) });
const SLOW = {
  wrapStore: overriding({ ...slowly('upload'), ...slowly('swap') }),
  maintenance: { compacts: false },
};

/** A thin push of a new branch, whose file is that of `base` with a suffix. */
async function branchOff(node, base, suffix, name = suffix) {
  const next = snapshot(`${base.file.bytes}${suffix}`, base);
  const objects = [next.tip, next.root, appendDelta(base.file, suffix)];
  return { ...next, report: (await rawPush(node, [[ZERO, next.oid, `refs/heads/${name}`]], objects)).at(-1) };
}

describeWith('git')('pushes that come together', () => {
  test('share packs and swaps, even if they bring the same objects', async () => {
    const node = await startNode(SLOW);
    const base = await pushFile(node, 'the text that they all change');
    const before = await node.metric('store_requests_total');
    const pushed = await Promise.all(
      range(40).map((index) => branchOff(node, base, `${index % 30}`, `b${index}`)),
    );
    expect(pushed.map(({ report }) => report)).toEqual(range(40).map((index) => `ok refs/heads/b${index}`));
    expect((await node.metric('store_requests_total')) - before).toBeLessThan(40);

    const clone = await cloneOf((await startNode({ store: node.config.store })).remote(), '--bare');
    expect(await git(clone, 'show', 'b37:file')).toBe('the text that they all change7');
    const maintainer = await maintainerOf(node);
    const { packs } = await maintainer.manifest();
    expect(new Set(packs.map(({ id }) => id)).size).toBe(packs.length);
    expect((await maintainer.fsck()).damage).toEqual([]);
  });

  test('each get their own verdict, and what is refused stays hidden', async () => {
    const node = await startNode(SLOW);
    const base = await pushFile(node, 'base');
    const broken = snapshot('its blob is not sent', base);
    const [[, fault], ...rivals] = await Promise.all([
      rawPush(node, [[ZERO, broken.oid, 'refs/heads/broken']], [broken.tip, broken.root]),
      ...range(8).map((index) => branchOff(node, base, `${index}`, 'same')),
    ]);
    expect(fault).toMatch(`missing blob ${broken.file.oid}`);
    const [winner, ...others] = rivals.filter(({ report }) => report.startsWith('ok'));
    expect([others, await remoteRefs(node.remote())]).toEqual([
      [],
      { [MAIN]: base.oid, 'refs/heads/same': winner.oid },
    ]);
    for (const { oid } of rivals.filter((each) => each !== winner)) {
      expect(await postV2(node, 'fetch', [`want ${oid}`, 'done'])).toMatch('not our ref');
    }
  });

  test('are not refused for a limit that only their sum is over', async () => {
    const node = await startNode({ ...SLOW, limits: { maxObjects: 4 } });
    const base = await pushFile(node, 'base');
    const pushed = await Promise.all(range(8).map((index) => branchOff(node, base, `${index}`)));
    expect(pushed.filter(({ report }) => !report.startsWith('ok'))).toEqual([]);
  });

  test('check again if gc takes away what they built on', async () => {
    const first = await startNode();
    const [base, doomed] = [
      await pushFile(first, 'base'),
      await pushFile(first, 'doomed', { ref: 'refs/heads/x' }),
    ];
    await rawPush(first, [[doomed.oid, ZERO, 'refs/heads/x']]);
    const maintainer = await maintainerOf(first);
    const prune = interrupting(
      'swap',
      (key) => key.endsWith('manifest.json'),
      () => maintainer.gc(AT_ONCE),
    );
    const node = await startNode({ store: first.config.store, wrapStore: overriding(prune) });
    const pushed = await Promise.all(
      range(8).map((index) => branchOff(node, index % 2 ? doomed : base, `${index}`)),
    );
    expect(pushed.map(({ report }) => report.slice(0, 2))).toEqual(
      range(8).map((index) => (index % 2 ? 'ng' : 'ok')),
    );
    expect((await maintainer.fsck()).damage).toEqual([]);
  });
});

describeWith('git')('equal fetches', () => {
  test('are worked out once, and again after a push', async () => {
    const node = await startNode();
    const tip = await pushFile(node, 'two', { parent: await pushFile(node, 'one') });
    const run = vi.spyOn(WorkerPool.prototype, 'run');
    const shallow = () => postV2(node, 'fetch', [`want ${tip.oid}`, 'deepen 1', 'done']);
    expect(new Set([...(await Promise.all(range(8).map(shallow))), await shallow()]).size).toBe(1);
    expect(run.mock.calls.map(([name]) => name)).toEqual(['negotiate', 'deepen', 'planPack']);
    run.mockRestore();

    await pushFile(node, 'forced', { old: tip });
    expect(await shallow()).toMatch('not our ref');
  });

  test('are not given to someone who may no longer read', async () => {
    const node = await startNode();
    const tip = await pushFile(node, 'one');
    const setPrivate = (value) =>
      clientOf(node).ok('PUT', '/api/models/admin/repo/settings', { private: value });
    const listed = async () =>
      (await fetch(`${node.url}/admin/repo/info/refs?service=git-upload-pack`)).text();
    await setPrivate(false);
    expect(await listed()).toMatch(tip.oid);
    await setPrivate(true);
    expect(await listed()).not.toMatch(tip.oid);
  });
});

const small = blob('a small file');
const large = blob(randomBytes(20_000_000));
const root = tree([100644, 'large', large], [100644, 'small', small]);
const tip = commit(root);
const LARGE_PACK = packOf([tip, root, large, small]);

async function coldNode(store, options) {
  const first = await startNode({ store });
  await rawPush(first, [[ZERO, tip.oid, MAIN]], LARGE_PACK);
  return startNode({ store, ...options });
}

describeEachStore('a large pack on a cold node', ['git'], (newLocation) => {
  test('is not downloaded to read one small file of it', async () => {
    const node = await coldNode(newLocation());
    const before = await node.metric('store_requests_total');
    expect(await hubRepo(node).text('small')).toBe('a small file');
    expect(await node.metric('cache_bytes')).toBe(0);
    expect((await node.metric('store_requests_total')) - before).toBeLessThanOrEqual(6);
    const response = await hubRepo(node).resolve('large');
    expect(Buffer.from(await response.arrayBuffer()).equals(large.bytes)).toBe(true);
  });

  test('is downloaded once for all who clone it meanwhile', async () => {
    const node = await coldNode(newLocation());
    const answers = await Promise.all(
      range(3).map(() => postV2(node, 'fetch', [`want ${tip.oid}`, 'ofs-delta', 'done'])),
    );
    for (const answer of answers)
      expect(Buffer.from(band(answer, 1), 'latin1').equals(LARGE_PACK)).toBe(true);
    expect(await node.metric('cache_lookups_total{result="miss"}')).toBe(1);
  });
});

describeWith()('a large pack that is still arriving', () => {
  const packUnder = (root) =>
    join(
      root,
      filesUnder(root).find((key) => key.endsWith('.pack')),
    );
  const folder = () => startNode().then(({ config }) => config.store);

  test('is sent as far as it has come', async () => {
    const stall = new AbortController();
    async function download(store, key, size, path, onWritten) {
      await store.download(key, size, path);
      onWritten(size / 2);
      await once(stall.signal, 'abort');
    }
    const node = await coldNode(await folder(), { wrapStore: overriding({ download }) });
    const headers = { ...AUTHORIZED, 'Content-Type': 'application/x-git-upload-pack-request' };
    const sent = request(`${node.url}/admin/repo/git-upload-pack`, { method: 'POST', headers });
    const [response] = await once(sent.end(`${pkt(`want ${tip.oid}`)}0000${pkt('done')}`), 'response');
    const chunks = [];
    response.on('data', (chunk) => chunks.push(chunk));
    await expect.poll(() => Buffer.concat(chunks).length).toBeGreaterThan(9_000_000);
    stall.abort();
    await once(response, 'end');
    expect(Buffer.concat(chunks).subarray(8).equals(LARGE_PACK)).toBe(true);
  });

  test('spoils no later answer if it was damaged on its way to a cache that had lost it', async () => {
    const node = await startNode();
    const early = blob(randomBytes(100_000));
    const part = commit(tree([100644, 'early', early]));
    const objects = [part, tree([100644, 'early', early]), early, tip, root, large, small];
    await rawPush(
      node,
      [
        [ZERO, tip.oid, MAIN],
        [ZERO, part.oid, 'refs/heads/part'],
      ],
      objects,
    );
    const [stored, cached] = [node.config.store, node.config.cache].map(packUnder);
    const sound = readFileSync(stored);
    rmSync(cached);
    writeFileSync(stored, Buffer.from(sound).fill(0, 50_000, 50_010));
    const fetchPart = () => postV2(node, 'fetch', [`want ${part.oid}`, 'done']);
    expect(band(await fetchPart(), 3)).toMatch('stored data is missing or damaged');
    writeFileSync(stored, sound);
    expect(band(await fetchPart(), 1) === packOf(objects.slice(0, 3)).toString('latin1')).toBe(true);
  });

  test('ends in an error, and not in a checksum, if it turns out to be damaged', async () => {
    const node = await coldNode(await folder());
    const path = packUnder(node.config.store);
    writeFileSync(path, readFileSync(path).fill(0, 5_000_000, 5_000_010));
    const answer = await postV2(node, 'fetch', [`want ${tip.oid}`, 'done']);
    expect(band(answer, 3)).toMatch('stored data is missing or damaged');
    expect(band(answer, 1).length).toBeLessThan(LARGE_PACK.length - 20);
  });
});
