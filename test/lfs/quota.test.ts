import { randomBytes } from 'node:crypto';
import { expect, onTestFinished, test, vi } from 'vitest';
import { clientOf, createRepo, newUser } from '../support/api.js';
import { git, tryGit } from '../support/git.js';
import { adminLfs, follow, lfsApi, lfsObject } from '../support/lfs.js';
import { commitFile, remoteRefs, startNode, workTree } from '../support/node.js';
import { describeEachStore, describeWith } from '../support/suites.js';

const usageOf = (node, name = 'admin') => clientOf(node).ok('GET', `/api/quota/${name}`);
const setQuota = (node, quotaBytes, name = 'admin') =>
  clientOf(node).ok('PUT', `/api/quota/${name}`, { quotaBytes });

test('a batch over the quota is refused whole, with the amounts, and counts what came before the quota', async () => {
  const node = await startNode();
  await adminLfs(node, 'admin/other').upload(lfsObject(600));
  await setQuota(node, 1000);
  const message =
    'storage quota exceeded: admin has used 600 bytes of the 1 kB allowed, and this needs 401 bytes';
  const { status, body } = await adminLfs(node).batch('upload', [lfsObject(1), lfsObject(400)]);
  expect([status, body]).toEqual([
    413,
    { error: message, message, usedBytes: 600, quotaBytes: 1000, requestedBytes: 401 },
  ]);
  await adminLfs(node).upload(lfsObject(400));
  expect(await usageOf(node)).toEqual({
    namespace: 'admin',
    quotaBytes: 1000,
    source: 'account',
    usedBytes: 1000,
    gitBytes: 0,
    lfsBytes: 1000,
    pendingBytes: 0,
  });
});

test('an unfinished upload counts once, however often it is asked for, until it expires', async () => {
  const [node, file] = [await startNode({ defaultQuota: 1000 }), lfsObject(600)];
  await adminLfs(node).batch('upload', [file, file]);
  const { upload } = (await adminLfs(node).ask('upload', file)).actions;
  expect(await usageOf(node)).toMatchObject({ usedBytes: 600, pendingBytes: 600 });
  expect((await adminLfs(node).batch('upload', [lfsObject(600)])).status).toBe(413);

  onTestFinished(() => vi.useRealTimers());
  vi.useFakeTimers({ toFake: ['Date'], now: Date.parse(upload.expires_at) + 1000 });
  expect((await usageOf(node)).usedBytes).toBe(0);
  await adminLfs(node).upload(lfsObject(600));
});

test('an unfinished upload leaves the namespace with its repository, and is not ended by one of another size', async () => {
  const [node, file] = [await startNode({ defaultQuota: 1000 }), lfsObject(5)];
  await adminLfs(node).batch('upload', [{ ...file, size: 900 }]);
  await adminLfs(node).upload(file);
  expect(await usageOf(node)).toMatchObject({ lfsBytes: 5, pendingBytes: 900 });

  await clientOf(node).ok('DELETE', '/api/repos/delete', { name: 'repo' });
  const moving = lfsObject(900);
  const { upload } = (await adminLfs(node).ask('upload', moving)).actions;
  await clientOf(node).ok('POST', '/api/organizations', { name: 'team' });
  await clientOf(node).ok('POST', '/api/repos/move', { fromRepo: 'admin/repo', toRepo: 'team/repo' });
  await follow('PUT', upload.href, moving.bytes);
  expect([(await usageOf(node)).usedBytes, (await usageOf(node, 'team')).usedBytes]).toEqual([0, 900]);
});

test('an upload that has its room may finish after the quota is lowered', async () => {
  const [node, file] = [await startNode(), lfsObject(600)];
  const { upload } = (await adminLfs(node).ask('upload', file)).actions;
  await setQuota(node, 0);
  expect((await follow('PUT', upload.href, file.bytes)).status).toBe(200);
  expect(await adminLfs(node).ask('upload', file)).toEqual({ ...file, authenticated: true });
});

test("an account's own quota, or none, overrides the default; an organisation's is not its members'", async () => {
  const node = await startNode({ defaultQuota: 100 });
  const alice = await newUser(node, 'alice');
  await alice.ok('POST', '/api/organizations', { name: 'team' });
  const file = lfsObject(500);
  const fits = async (name) => (await lfsApi(alice, name).batch('upload', [file])).status === 200;
  expect(await setQuota(node, null, 'team')).toMatchObject({ quotaBytes: null, source: 'account' });
  await lfsApi(alice, 'team/repo').upload(file);
  // An object that needs no upload counts all the same.
  expect(await fits('alice/repo')).toBe(false);
  expect(await clientOf(node).ok('DELETE', '/api/quota/team')).toMatchObject({
    quotaBytes: 100,
    source: 'server_default',
  });
  expect(await fits('team/second')).toBe(false);
  expect(await alice.ok('GET', '/api/quota/alice')).toMatchObject({ usedBytes: 0 });
});

test('deleting frees room, and neither undeleting nor a transfer gets round the quota', async () => {
  const node = await startNode({ defaultQuota: 1000 });
  const admin = clientOf(node);
  await adminLfs(node, 'admin/old').upload(lfsObject(600));
  await adminLfs(node, 'team/theirs').upload(lfsObject(600));
  const { _id } = await admin.ok('DELETE', '/api/repos/delete', { name: 'old' });
  await adminLfs(node, 'admin/new').upload(lfsObject(600));
  const move = (fromRepo, toRepo) => admin.status('POST', '/api/repos/move', { fromRepo, toRepo });
  expect(await admin.status('POST', '/api/repos/undelete', { _id })).toBe(413);
  expect([await move('team/theirs', 'admin/theirs'), await move('admin/new', 'admin/renamed')]).toEqual([
    413, 200,
  ]);

  await setQuota(node, 1200);
  expect(await move('team/theirs', 'admin/theirs')).toBe(200);
  expect((await adminLfs(node).batch('upload', [lfsObject(1)])).status).toBe(413);
  await adminLfs(node, 'team/next').upload(lfsObject(1000));
});

describeEachStore('a quota', [], (newLocation) => {
  test('holds when many upload at once through two nodes', async () => {
    const store = newLocation();
    const nodes = [
      await startNode({ store, defaultQuota: 1000 }),
      await startNode({ store, defaultQuota: 1000 }),
    ];
    for (const name of ['a', 'b']) await createRepo(clientOf(nodes[0]), `admin/${name}`);
    const uploads = Array.from({ length: 12 }, (_, index) =>
      adminLfs(nodes[index % 2], `admin/${index < 6 ? 'a' : 'b'}`).upload(lfsObject(300)),
    );
    const refused = (await Promise.allSettled(uploads)).flatMap(({ reason }) => reason?.message ?? []);
    expect(refused).toEqual(Array(9).fill(expect.stringContaining('413')));
    expect(await usageOf(nodes[1])).toMatchObject({ usedBytes: 900, lfsBytes: 900 });
  });
});

describeWith('git')('a git push', () => {
  test('over the quota is refused readably, while one that adds nothing is not', async () => {
    const [node, work] = [await startNode({ defaultQuota: 10_000 }), await workTree()];
    const first = await commitFile(work, 'file', randomBytes(4000));
    await git(work, 'push', node.remote(), 'main', 'main:spare');
    await adminLfs(node).upload(lfsObject(4000));
    const { gitBytes, usedBytes } = await usageOf(node);
    expect([gitBytes > 4000, usedBytes]).toEqual([true, gitBytes + 4000]);

    await commitFile(work, 'file', randomBytes(4000));
    expect((await tryGit(work, 'push', node.remote(), 'main')).stderr).toMatch(
      /\[remote rejected\] main -> main \(storage quota exceeded: admin has used 8\.\d+ kB of the 10 kB allowed/,
    );
    await setQuota(node, 0);
    await git(work, 'push', node.remote(), ':spare', `${first}:refs/tags/v1`);
    expect(await remoteRefs(node.remote())).toEqual({ 'refs/heads/main': first, 'refs/tags/v1': first });
    await setQuota(node, 20_000);
    await git(work, 'push', node.remote(), 'main');
  });

  test('under a quota takes two more store requests', async () => {
    const [node, work] = [await startNode({ defaultQuota: 1e9 }), await workTree()];
    await git(work, 'push', node.remote(), 'main');
    await commitFile(work, 'file', 'more');
    await usageOf(node);
    const before = await node.metric('store_requests_total');
    await git(work, 'push', node.remote(), 'main');
    expect((await node.metric('store_requests_total')) - before).toBe(4 + 2);
  });
});
