import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { clientOf, createRepo } from '../support/api.js';
import { git } from '../support/git.js';
import { adminLfs, follow, keyOf, lfsObject } from '../support/lfs.js';
import {
  AT_ONCE,
  backdate,
  contentsOf,
  DAY,
  interrupting,
  MAIN,
  maintainerOf,
  pushFile,
} from '../support/maintenance.js';
import { cloneOf, overriding, remoteRefs, startNode } from '../support/node.js';
import { operatorOf } from '../support/operator.js';
import { appendDelta, commit, snapshot } from '../support/packs.js';
import { describeEachStore, describeWith } from '../support/suites.js';
import { rawPush, ZERO } from '../support/wire.js';

const SIDE = 'refs/heads/side';
const isPack = (key) => key.endsWith('.pack');
const isManifest = (key) => key.endsWith('manifest.json');

/** `secret` has been forced away. */
async function withGarbage(options) {
  const node = await startNode(options);
  const base = await pushFile(node, 'base');
  const secret = await pushFile(node, 'a secret', { parent: base });
  const tip = await pushFile(node, 'harmless', { parent: base, old: secret });
  return { node, base, secret, tip };
}

const isStored = async (node, { oid }) =>
  (await rawPush(node, [[ZERO, oid, `refs/probes/${oid}`]], [])).at(-1).startsWith('ok');

async function expectWhole(node) {
  const cold = await startNode({ store: node.config.store });
  await cloneOf(cold.remote(), '--mirror');
  expect((await (await maintainerOf(node)).fsck()).damage).toEqual([]);
}

describeEachStore('gc', ['git'], (newLocation) => {
  test('keeps what a restore could need, and then drops it', async () => {
    const { node, secret, tip } = await withGarbage({ store: newLocation() });
    const maintainer = await maintainerOf(node);
    expect(await maintainer.gc()).toEqual({ mergedPacks: 3 });
    expect(await maintainer.gc({ graceMs: 0 })).toEqual({ unusedFiles: 6 });
    expect(await maintainer.gc(AT_ONCE)).toEqual({ unreachableObjects: 3, unusedFiles: 2 });
    expect(await maintainer.gc(AT_ONCE)).toEqual({});

    expect((await maintainer.keys()).filter(isPack)).toHaveLength(1);
    expect(await isStored(node, secret)).toBe(false);
    expect(await remoteRefs(node.remote())).toEqual({ [MAIN]: tip.oid });
    await expectWhole(node);
  });

  test('removes a deleted repository once it can no longer be brought back', async () => {
    const { node } = await withGarbage({ store: newLocation() });
    const [admin, maintainer, file] = [clientOf(node), await maintainerOf(node), lfsObject(10)];
    await adminLfs(node).upload(file);
    const other = await startNode({ store: node.config.store });
    const { _id } = await clientOf(other).ok('DELETE', '/api/repos/delete', { name: 'repo' });
    expect(await maintainer.gc({ graceMs: 0 })).toEqual({});
    expect(await maintainer.gc(AT_ONCE)).toEqual({ repositories: 1, lfsObjects: 1 });

    expect((await maintainer.keys()).filter((key) => /^(repos|lfs|claims)\//.test(key))).toEqual([]);
    // This node last saw it alive.
    expect(await admin.status('GET', '/api/models/admin/repo')).toBe(404);
    expect(await admin.ok('GET', '/api/repos?deleted=true')).toEqual([]);
    expect(await admin.status('POST', '/api/repos/undelete', { _id })).toBe(404);
    await pushFile(node, 'anew');
  });

  test('deletes abandoned uploads and expired xorbs, and recounts the quota', async () => {
    const { node } = await withGarbage({ store: newLocation() });
    const [maintainer, file, week] = [
      await maintainerOf(node),
      lfsObject(10),
      Math.floor(Date.now() / (7 * DAY)),
    ];
    await follow('PUT', (await adminLfs(node).ask('upload', file)).actions.upload.href, file.bytes);
    const { id, settings } = await maintainer.manifest();
    for (const key of [`uploads/${id}/abc.1`, `xorbs/${week - 3}/a/b`, `xorbs/${week}/a/b`]) {
      await maintainer.store.upload(key, file.bytes);
    }
    expect(await maintainer.gc()).toEqual({ mergedPacks: 3, xorbs: 1 });
    expect((await maintainer.gc({ graceMs: 0 })).uploads).toBeGreaterThan(0);
    expect([await maintainer.keys('uploads/'), await maintainer.keys('xorbs/')]).toEqual([
      [],
      [`xorbs/${week}/a/b`],
    ]);
    const ledger = JSON.parse((await maintainer.store.read(`usage/${settings.owner}.json`)).bytes).value;
    expect(ledger.repositories[id].git).toBe((await maintainer.manifest()).packs[0].size);
  });

  test('is safe beside itself', async () => {
    const { node } = await withGarbage({ store: newLocation() });
    await createRepo(clientOf(node), 'admin/gone', { empty: false });
    await adminLfs(node, 'admin/gone').upload(lfsObject(10));
    await clientOf(node).ok('DELETE', '/api/repos/delete', { name: 'gone' });
    const maintainers = await Promise.all([1, 2, 3].map(() => maintainerOf(node)));
    await Promise.all(maintainers.map((each) => each.gc(AT_ONCE)));
    await maintainers[0].gc(AT_ONCE);
    expect((await maintainers[0].keys()).filter(isPack)).toHaveLength(1);
    expect(await maintainers[0].keys('lfs/')).toEqual([]);
    await expectWhole(node);
  });
});

describeWith('git')('gc', () => {
  test('in a dry run changes nothing, and says what it would do', async () => {
    const { node } = await withGarbage();
    await createRepo(clientOf(node), 'admin/gone', { empty: false });
    await adminLfs(node, 'admin/gone').upload(lfsObject(10));
    await clientOf(node).ok('DELETE', '/api/repos/delete', { name: 'gone' });
    const before = contentsOf(node.config.store);
    const text = await operatorOf(node.config.store).text('gc --dry-run --gc-grace 0 --restore-window 0');
    expect(text).toMatch(
      /dry run.*objects dropped: +3 .*repositories removed: +1 .*LFS objects deleted: +1 \(10 bytes\)/s,
    );
    expect(contentsOf(node.config.store)).toEqual(before);
  });

  test("on the command line goes by the server's settings", async () => {
    const { node } = await withGarbage({ policy: { restoreWindowMs: 0 } });
    const { json } = operatorOf(node.config.store);
    expect((await json('gc --restore-window 1h')).amounts.unreachableObjects.count).toBe(0);
    const report = await json('gc');
    expect(report.amounts).toMatchObject({ unreachableObjects: { count: 3 }, unusedFiles: { count: 0 } });
    expect(await clientOf(node).ok('GET', '/api/gc')).toEqual({ lastRun: report });
  });

  test('runs when an admin asks, and on a schedule', async () => {
    const { node } = await withGarbage({ policy: AT_ONCE });
    const { amounts } = await clientOf(node).ok('POST', '/api/gc', { dryRun: true });
    expect(amounts.unreachableObjects.count).toBe(3);
    expect(await clientOf(node).ok('GET', '/api/gc')).toEqual({ lastRun: null });

    await startNode({ store: node.config.store, policy: AT_ONCE, maintenance: { gcIntervalMs: 200 } });
    await expect.poll(async () => (await clientOf(node).ok('GET', '/api/gc')).lastRun).not.toBe(null);
    expect((await clientOf(node).ok('POST', '/api/gc')).amounts.unreachableObjects.count).toBe(0);
  });

  test('can remove a repository whose deleter died before it had finished with the catalog', async () => {
    const { node } = await withGarbage();
    let writes = 0;
    const swap = (store, key, ...rest) =>
      key.startsWith('catalog/') && ++writes > 1
        ? Promise.reject(new Error('dead'))
        : store.swap(key, ...rest);
    const dying = await startNode({ store: node.config.store, wrapStore: overriding({ swap }) });
    await clientOf(dying).ok('DELETE', '/api/repos/delete', { name: 'repo' });
    expect(await (await maintainerOf(node)).gc(AT_ONCE)).toEqual({ repositories: 1 });
    expect(await clientOf(node).ok('GET', '/api/repos')).toEqual([]);
    expect(await clientOf(node).status('GET', '/api/models/admin/repo')).toBe(404);
    await pushFile(node, 'anew');
  });

  test('counts the grace period from when a file was retired, however old the file', async () => {
    const { node } = await withGarbage();
    const maintainer = await maintainerOf(node);
    backdate(node.config.store, 100);
    expect(await maintainer.gc()).toEqual({ mergedPacks: 3 });
    expect(await maintainer.gc()).toEqual({});
  });

  test('keeps the whole ref log and the last snapshot, and deletes those before and those of lost races', async () => {
    const { node, tip } = await withGarbage();
    for (const round of [1, 2]) {
      const tags = Array.from({ length: 600 }, (_, index) => [ZERO, tip.oid, `refs/tags/${round}/${index}`]);
      await rawPush(node, tags, []);
    }
    const maintainer = await maintainerOf(node);
    const { id } = await maintainer.manifest();
    for (const name of [`log/${'a'.repeat(32)}.json`, 'notes.txt']) {
      await maintainer.store.upload(`repos/${id}/${name}`, Buffer.from('x'));
    }
    await maintainer.gc({ graceMs: 0 });
    const count = async (folder) => (await maintainer.keys(`repos/${id}/${folder}/`)).length;
    expect([await count('log'), await count('refs')]).toEqual([2, 1]);
    expect(await maintainer.keys()).toContain(`repos/${id}/notes.txt`);
    await expectWhole(node);
  });

  test('drops an unreachable object that a later pack holds as the base of a delta', async () => {
    const { node, secret, tip } = await withGarbage();
    const next = snapshot('a secret no more', tip);
    await rawPush(
      node,
      [[tip.oid, next.oid, MAIN]],
      [next.tip, next.root, appendDelta(secret.file, ' no more')],
    );
    const maintainer = await maintainerOf(node);
    await maintainer.gc(AT_ONCE);
    const [index] = (await maintainer.keys()).filter((key) => key.endsWith('.idx'));
    expect(await git('.', 'verify-pack', '-v', join(node.config.store, index))).not.toContain(
      secret.file.oid,
    );
    await expectWhole(node);
  });
});

describeWith('git')('gc beside a push', () => {
  const racingNode = (node, method, matches, between) =>
    startNode({ store: node.config.store, wrapStore: overriding(interrupting(method, matches, between)) });

  test('that relies on what it drops: the push is checked again, and refused', async () => {
    const { node, secret } = await withGarbage();
    const maintainer = await maintainerOf(node);
    const racing = await racingNode(node, 'swap', isManifest, () => maintainer.gc(AT_ONCE));
    const child = commit(secret.root, secret.tip);
    expect((await rawPush(racing, [[ZERO, child.oid, SIDE]], [child])).at(-1)).toMatch(/^ng .* missing/);
    await expectWhole(node);
  });

  test('whose pack it takes for an orphan: the push stores it again', async () => {
    const { node, tip } = await withGarbage();
    const maintainer = await maintainerOf(node);
    await maintainer.gc(AT_ONCE);
    const collect = vi.fn(() => maintainer.gc(AT_ONCE));
    await pushFile(await racingNode(node, 'swap', isManifest, collect), 'next', { parent: tip });
    expect(collect).toHaveResolvedWith({ unusedFiles: 2 });
    await expectWhole(node);
  });

  test.each([
    ['a ref to its garbage', ({ secret }) => [secret, []]],
    [
      'a commit on its garbage',
      ({ secret }) => ((child) => [child, [child]])(commit(secret.root, secret.tip)),
    ],
    [
      'an old file in a new commit',
      ({ secret, tip }) => ((child) => [child, [child]])(commit(secret.root, tip.tip)),
    ],
  ])('that brings %s: gc gives way', async (_, make) => {
    const world = await withGarbage();
    const { node } = world;
    const [{ oid }, objects] = make(world);
    const push = async () =>
      expect(await rawPush(node, [[ZERO, oid, SIDE]], objects)).toContain(`ok ${SIDE}`);
    const maintainer = await maintainerOf(node, overriding(interrupting('upload', isPack, push)));
    expect((await maintainer.gcReport(AT_ONCE)).notes).toEqual([
      expect.stringMatching('left for the next gc'),
    ]);
    await expectWhole(node);
  });

  test('that needs none of its garbage: both succeed', async () => {
    const { node, tip, secret } = await withGarbage();
    const push = () => pushFile(node, 'next', { parent: tip });
    const maintainer = await maintainerOf(node, overriding(interrupting('swap', isManifest, push)));
    expect(await maintainer.gc(AT_ONCE)).toMatchObject({ unreachableObjects: 3 });
    expect(await isStored(node, secret)).toBe(false);
    expect(await git(await cloneOf(node.remote()), 'show', 'HEAD:file')).toBe('next');
  });
});

describeWith('git')('gc of a damaged store', () => {
  async function damaged(damage) {
    const { node } = await withGarbage();
    const [maintainer, file] = [await maintainerOf(node), lfsObject(10)];
    await adminLfs(node).upload(file);
    const folder = join(node.config.store, 'repos', (await maintainer.manifest()).id);
    rmSync(join(node.config.store, 'claims'), { recursive: true });
    damage(folder, node.config.store);
    backdate(node.config.store, 100);
    const before = (await maintainer.keys()).filter(isPack);
    const report = await (await maintainerOf(node)).gcReport(AT_ONCE);
    expect(await maintainer.keys()).toEqual(expect.arrayContaining([...before, keyOf(file)]));
    return report;
  }

  test.each([
    ['a lost manifest', (folder) => rmSync(join(folder, 'manifest.json')), 'is missing from the store'],
    [
      'a torn manifest',
      (folder) => writeFileSync(join(folder, 'manifest.json'), '{'),
      'not a gitpail document',
    ],
  ])('removes nothing that %s may have named', async (_, damage, problem) => {
    expect((await damaged(damage)).problems[0]).toMatch(new RegExp(`^admin/repo: .*${problem}`));
  });

  test('removes no repository because the catalog is lost', async () => {
    const { notes } = await damaged((_, store) => rmSync(join(store, 'catalog'), { recursive: true }));
    expect(notes).toEqual([expect.stringMatching('calls itself admin/repo but is not in the catalog')]);
  });

  test('removes what failed first pushes left, after a week', async () => {
    const node = await startNode();
    await pushFile(node, 'winner');
    const maintainer = await maintainerOf(node);
    const { id } = await maintainer.manifest();
    const [winner, loser, dead] = [id, 'a'.repeat(32), 'b'.repeat(32)].map((each) =>
      join(node.config.store, 'repos', each),
    );
    cpSync(winner, loser, { recursive: true });
    writeFileSync(
      join(loser, 'manifest.json'),
      readFileSync(join(winner, 'manifest.json'), 'utf8').replace(id, 'a'.repeat(32)),
    );
    mkdirSync(dead);
    cpSync(join(winner, 'packs'), join(dead, 'packs'), { recursive: true });
    expect(await maintainer.gc(AT_ONCE)).toEqual({});
    backdate(node.config.store, 8);
    expect(await maintainer.gc()).toEqual({ unusedFiles: 5 });
    expect([winner, loser, dead].map(existsSync)).toEqual([true, false, false]);
  });
});
