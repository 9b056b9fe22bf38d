// Stores as releases wrote them. Every later release has to open them, whole.

import { createHash } from 'node:crypto';
import { cpSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { clientOf } from './support/api.js';
import { git, mustRun, refsOf } from './support/git.js';
import { hubRepo } from './support/hub.js';
import { adminLfs, lfsObject } from './support/lfs.js';
import { DAY, maintainerOf } from './support/maintenance.js';
import { cloneOf, commitFile, remoteRefs, startNode } from './support/node.js';
import { describeWith, tempDir } from './support/suites.js';

const FIXTURE = resolve('test/fixtures/format-1');
/** Alice's, in the fixture and nowhere else. */
const TOKEN = ['hf', '51c6606d4951b4948e82b8f28455251eb3edb0cc'].join('_');
const APP_REFS = '2a4c7172d7f4ea9a827c937523dc504492427e43';

const digestOfRefs = async (repository) =>
  createHash('sha1')
    .update(await refsOf(repository), 'latin1')
    .digest('hex');

function nodeOnFixture(fixture = FIXTURE, options = {}) {
  const store = tempDir();
  cpSync(fixture, store, { recursive: true });
  return startNode({ store, ...options });
}

describeWith('git')('a store of format 1', () => {
  test('gives back its repositories, and takes a push', async () => {
    const node = await nodeOnFixture();
    const remote = clientOf(node, TOKEN).remote('team/app');
    expect(await digestOfRefs(await cloneOf(remote, '--mirror'))).toBe(APP_REFS);
    expect(await git(await cloneOf(`${node.url}/datasets/alice/wide`), 'rev-parse', 'HEAD')).toBe(
      '711151f47d297dfdfc4380db78f49de92536c2c4c1ac2c6115262657105609ac',
    );

    const work = await cloneOf(remote);
    await commitFile(work, 'file', 'new');
    await git(work, 'push');

    const [{ _id }] = await clientOf(node).ok('GET', '/api/repos?deleted=true');
    await clientOf(node).ok('POST', '/api/repos/undelete', { _id });
    await cloneOf(node.remote('team/binned'));
  });

  test('takes an LFS object and a quota', async () => {
    const [node, file] = [await nodeOnFixture(), lfsObject(10)];
    await clientOf(node).ok('PUT', '/api/quota/team', { quotaBytes: 1e9 });
    await adminLfs(node, 'team/app').upload(file);
    expect(await adminLfs(node, 'team/app').download(file)).toBe(file.oid);
    expect(await digestOfRefs(await cloneOf(node.remote('team/app'), '--mirror'))).toBe(APP_REFS);
  });

  test('gives back its accounts and settings', async () => {
    const node = await nodeOnFixture();
    const { token } = await clientOf(node, null).ok('POST', '/api/auth/login', {
      name: 'alice',
      password: 'fixture password',
    });
    const get = (path) => clientOf(node, token).ok('GET', path);
    expect((await get('/api/whoami-v2')).orgs).toMatchObject([{ name: 'team', roleInOrg: 'write' }]);
    expect(await get('/api/users/alice/keys')).toMatchObject([{ title: 'fixture' }]);
    expect(await get('/api/models/team/app/collaborators')).toEqual([{ user: 'alice', role: 'admin' }]);
    expect(await get('/api/models/team/app/protected-refs')).toMatchObject([
      { pattern: 'refs/heads/main', pushers: ['alice'] },
    ]);
    expect(await clientOf(node).ok('GET', '/api/users')).toMatchObject([
      { name: 'admin' },
      { name: 'alice' },
    ]);
  });
});

test('a store of format 2 gives back its LFS objects, locks, pull requests, tags and quota', async () => {
  const node = await nodeOnFixture(resolve('test/fixtures/format-2'));
  const [admin, repo] = [clientOf(node), hubRepo(node)];
  const parts = Array.from({ length: 66 }, (_, index) => `part-${index}.bin`);
  expect(await Promise.all(parts.map((path) => repo.text(path)))).toEqual(parts);
  expect(await adminLfs(node, 'admin/fork').ask('upload', lfsObject('part-0.bin'))).not.toHaveProperty(
    'actions',
  );
  expect((await admin.ok('GET', '/admin/repo.git/info/lfs/locks')).locks).toMatchObject([
    { path: 'part-0.bin' },
  ]);
  expect(await repo.ok('GET', '/settings/lfs')).toMatchObject({
    lfs_keep_versions: 3,
    lfs_suffix_rules: ['.x'],
  });
  expect(await admin.ok('GET', '/api/quota/admin')).toMatchObject({ quotaBytes: 1e9, lfsBytes: 716 + 10 });
  expect(await admin.ok('GET', '/api/models?filter=license:mit')).toMatchObject([{ id: 'admin/repo' }]);

  expect((await repo.ok('GET', '/discussions')).discussions).toMatchObject([
    { status: 'open' },
    { status: 'merged' },
  ]);
  expect((await repo.ok('GET', '/discussions/2')).events).toMatchObject([
    { data: { latest: { raw: 'Why' } } },
  ]);
  await repo.ok('POST', '/discussions/2/merge');
  expect(await repo.text('proposed')).toBe('open');
});

describeWith('git')('a store of format 3', () => {
  test('gives back its merged packs, ref log, released LFS objects, webhooks and last gc', async () => {
    const policy = { restoreWindowMs: 36_500 * DAY };
    const node = await nodeOnFixture(resolve('test/fixtures/format-3'), { policy });
    const [repo, lfs] = [hubRepo(node), adminLfs(node)];
    expect(await git(await cloneOf(node.remote(), '--bare'), 'rev-parse', 'main')).toBe(
      '74a8fdf4daa1c7748641eac452f6e6d4b334d1c7',
    );
    expect(await lfs.download(lfsObject('one'))).toBe(410);
    expect(await lfs.download(lfsObject('two'))).toBe(lfsObject('two').oid);
    expect(await repo.ok('GET', '/webhooks')).toMatchObject([{ deliveredAt: '2026-12-21T01:32:04.297Z' }]);
    expect(JSON.stringify(await clientOf(node).ok('GET', '/api/gc'))).toMatch('2026-12-21T01:32');

    await repo.ok('POST', '/restore', { before: 13, refs: ['side'] });
    expect((await remoteRefs(node.remote()))['refs/heads/side']).toBe(
      'c567f2632d73a5129d4cab9c6d94e232a69874a7',
    );
  });
});

test.each([1, 2, 3])('a store of format %i passes fsck, before and after gc', async (format) => {
  const maintainer = await maintainerOf(await nodeOnFixture(resolve(`test/fixtures/format-${format}`)));
  expect((await maintainer.fsck()).damage).toEqual([]);
  await maintainer.gc({ graceMs: 0 });
  expect((await maintainer.fsck()).damage).toEqual([]);
});

describeWith('git', 'jq')('with no gitpail at all', () => {
  test("the manual's recipe rescues a repository", async () => {
    const [, recipe] = /## Rescue with stock git.*```sh(.*)```/s.exec(
      readFileSync('docs/storage-format.md', 'utf8'),
    );
    const cwd = tempDir();
    await mustRun('bash', ['-e', '-c', recipe.replace('admin/my-repo', 'team/app')], {
      cwd,
      env: { STORE: FIXTURE },
    });
    expect(await digestOfRefs(join(cwd, 'rescued.git'))).toBe(APP_REFS);
  });
});
