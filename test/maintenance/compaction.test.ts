import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { compact, dueForMerging } from '../../src/maintenance/compaction.js';
import { underLease } from '../../src/store/lease.js';
import { git, mustRun, refsOf } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { newHubRepo } from '../support/hub.js';
import { AT_ONCE, interrupting, MAIN, maintainerOf, pushFile } from '../support/maintenance.js';
import { cloneOf, overriding, startNode } from '../support/node.js';
import { appendDelta, gitPack, snapshot } from '../support/packs.js';
import { describeEachStore, describeWith, filesUnder, tempDir } from '../support/suites.js';
import { rawPush } from '../support/wire.js';

const MANUAL = { maintenance: { compacts: false } };
const sum = (packs) => packs.reduce((total, { size }) => total + size, 0);

async function pushMany(node, count, first) {
  let tip = first;
  for (let turn = 0; turn < count; turn++) tip = await pushFile(node, `${turn} ${tip?.oid}`, { parent: tip });
  return tip;
}

test('over a million pushes, packs stay few and each byte is rewritten a bounded number of times', () => {
  let [packs, most, rewritten] = [[], 0, 0];
  for (let push = 0; push < 1e6; push++) {
    packs.push({ size: 1 });
    most = Math.max(most, packs.length);
    const due = dueForMerging(packs, 8);
    rewritten += sum(due);
    if (due.length > 0) packs = [...packs.slice(0, -due.length), { size: sum(due) }];
  }
  expect(most).toBeLessThanOrEqual(15);
  expect(rewritten / 1e6).toBeLessThan(30);
});

describeEachStore('compaction', ['git'], (newLocation) => {
  test('runs by itself, and keeps a cold clone within 20 requests', async () => {
    const node = await startNode({ store: newLocation() });
    const [tip, maintainer] = [await pushMany(node, 40), await maintainerOf(node)];
    await expect.poll(async () => (await maintainer.manifest()).packs.length).toBeLessThan(10);
    await node.stop();

    const cold = await startNode({ store: node.config.store });
    const before = await cold.metric('store_requests_total');
    expect(await git(await cloneOf(cold.remote()), 'rev-parse', 'HEAD')).toBe(tip.oid);
    expect((await cold.metric('store_requests_total')) - before).toBeLessThanOrEqual(20);
    expect((await maintainer.fsck()).damage).toEqual([]);
  });
});

describeWith('git')('a merge of packs', () => {
  test.each(['sha1', 'sha256'])(
    "of %s is about as small as git's own, and stock git reads it",
    async (format) => {
      const [node, history] = [
        await startNode(MANUAL),
        await generateHistory(tempDir(), { commits: 300, files: 40, format }),
      ];
      const commits = (await git(history, 'rev-list', '--first-parent', '--reverse', 'main')).split('\n');
      const zero = '0'.repeat(commits[0].length);
      for (let index = 0; index < commits.length; index += 3) {
        const [from, to] = [commits[index - 3], commits[index]];
        const pack = await gitPack(history, from ? [to, `^${from}`] : [to], '--thin');
        await rawPush(node, [[from ?? zero, to, MAIN]], pack, {
          capabilities: `report-status object-format=${format}`,
        });
      }
      await git(history, 'push', '--mirror', node.remote());
      const maintainer = await maintainerOf(node);
      await maintainer.gc({ graceMs: 0 });

      const { packs } = await maintainer.manifest();
      expect(packs).toHaveLength(1);
      expect(sum(packs)).toBeLessThan(
        1.15 * (await gitPack(history, [], '--all', '--delta-base-offset')).length,
      );
      const [index] = (await maintainer.keys()).filter((key) => key.endsWith('.idx'));
      await git(history, 'verify-pack', join(node.config.store, index));
      expect(await refsOf(await cloneOf(node.remote(), '--mirror'))).toBe(await refsOf(history));
      expect((await maintainer.fsck()).damage).toEqual([]);
    },
  );

  test("makes deltas of the API's commits, in chains of at most 50", async () => {
    const node = await startNode();
    const [repo, text] = [await newHubRepo(node), randomBytes(10_000).toString('hex')];
    for (let turn = 0; turn < 120; turn++)
      await repo.commit({ 'log.txt': `${text}${'line\n'.repeat(turn)}` });
    const maintainer = await maintainerOf(node);
    await maintainer.gc({ graceMs: 0 });
    expect(sum((await maintainer.manifest()).packs)).toBeLessThan(70_000);

    const clone = await cloneOf(node.remote(), '--bare');
    const index = filesUnder(clone).find((file) => file.endsWith('.idx'));
    const lengths = (await git(clone, 'verify-pack', '-s', index)).match(/(?<=length = )\d+/g).map(Number);
    expect(Math.max(...lengths)).toBeGreaterThan(40);
    expect(Math.max(...lengths)).toBeLessThanOrEqual(60);
  });

  test('keeps a delta on a pack that is not being merged', async () => {
    const node = await startNode(MANUAL);
    const first = await pushFile(node, randomBytes(50_000).toString('latin1'));
    let last = await pushFile(node, 'x'.repeat(100), { parent: first });
    const maintainer = await maintainerOf(node);
    await maintainer.gc();
    for (let turn = 0; turn < 3; turn++) {
      const next = snapshot(`${last.file.bytes}y`, last);
      await rawPush(node, [[last.oid, next.oid, MAIN]], [next.tip, next.root, appendDelta(last.file, 'y')]);
      last = next;
    }
    expect(await maintainer.gc({ graceMs: 0 })).toMatchObject({ mergedPacks: 4 });
    expect((await maintainer.manifest()).packs).toHaveLength(2);
    expect(await git(await cloneOf(node.remote()), 'rev-parse', 'HEAD')).toBe(last.oid);
  });

  test.each([
    ['repeat each other', (shared) => shared, 2],
    ['are all new', () => randomBytes(200_000), 1],
  ])(
    'merges the newest packs first, and a large one only if it is still due: they %s',
    async (_, contentOf, count) => {
      const node = await startNode(MANUAL);
      const shared = randomBytes(200_000);
      let tip = await pushFile(node, randomBytes(2_000_000).toString('latin1'));
      for (const turn of [1, 2, 3])
        tip = await pushFile(node, contentOf(shared).toString('latin1') + turn, { parent: tip });
      const maintainer = await maintainerOf(node);
      const {
        id,
        packs: [large],
      } = await maintainer.manifest();
      await compact(maintainer, await maintainer.repositories.open(id), 2, new AbortController().signal);
      const { packs } = await maintainer.manifest();
      expect([packs.length, packs[0].id === large.id]).toEqual([count, count === 2]);
      expect(await git(await cloneOf(node.remote()), 'rev-parse', 'HEAD')).toBe(tip.oid);
    },
  );

  test('does not make a push under way start again, nor lose one that lands meanwhile', async () => {
    const node = await startNode(MANUAL);
    let tip = await pushMany(node, 4);
    const meanwhile = async () => {
      tip = await pushMany(node, 1, tip);
    };
    const maintainer = await maintainerOf(node, overriding(interrupting('upload', () => true, meanwhile)));
    const isPack = (key) => key.endsWith('.pack');
    const slow = await startNode({
      ...MANUAL,
      store: node.config.store,
      wrapStore: overriding(interrupting('upload', isPack, () => maintainer.gc())),
    });
    const side = await pushFile(slow, 'side', { parent: tip, old: null, ref: 'refs/heads/side' });

    expect((await maintainer.keys()).filter(isPack)).toHaveLength(4 + 3);
    expect(await git(await cloneOf(node.remote()), 'rev-parse', 'HEAD', 'origin/side')).toBe(
      `${tip.oid}\n${side.oid}`,
    );
  });

  test('never stores damage from the cache', async () => {
    const node = await startNode(MANUAL);
    await pushFile(node, randomBytes(5000).toString('latin1'), {
      parent: await pushFile(node, randomBytes(5000).toString('latin1')),
    });
    const maintainer = await maintainerOf(node);
    const manifest = await maintainer.manifest();
    await maintainer.packs.use(manifest, manifest.packs, ({ sound }) => sound);
    const [path, times] = [
      join(maintainer.packs.scratch.directory, `../../packs/${manifest.packs[0].id}.pack`),
      join(tempDir(), 'times'),
    ];
    await mustRun('touch', ['-r', path, times]);
    writeFileSync(path, readFileSync(path).fill(0, 3000, 3010));
    await mustRun('touch', ['-r', times, path]);

    const repository = await maintainer.repositories.open(manifest.id);
    expect(await compact(maintainer, repository, 2, new AbortController().signal)).toBe(2);
    await maintainer.gc(AT_ONCE);
    expect((await maintainer.fsck()).damage).toEqual([]);
  });

  test("waits for another process's lease", async () => {
    const node = await startNode();
    const first = await pushFile(node, 'first');
    const maintainer = await maintainerOf(node);
    const { id } = await maintainer.manifest();
    const count = async () => (await maintainer.manifest()).packs.length;
    await underLease(maintainer.store, `repos/${id}/lease.json`, async () => {
      await pushMany(node, 15, first);
      expect(await underLease(maintainer.store, `repos/${id}/lease.json`, async () => {})).toBe(false);
      expect(await count()).toBe(16);
    });
    await expect.poll(count).toBe(1);
  });
});
