import { expect, onTestFinished, test, vi } from 'vitest';
import { clientOf, createRepo } from '../support/api.js';
import { deleted, lfsFile, newHubRepo } from '../support/hub.js';
import { adminLfs, keyOf, lfsObject } from '../support/lfs.js';
import { AT_ONCE, backdate, DAY, interrupting, maintainerOf } from '../support/maintenance.js';
import { overriding, startNode } from '../support/node.js';
import { describeEachStore, describeWith } from '../support/suites.js';

const NO_GRACE = { graceMs: 0 };

/** `save` commits a new version of a file, and `fates` says of some whether they can still be downloaded. */
async function setUp(options, keep) {
  const node = await startNode(options);
  const [repo, lfs] = [await newHubRepo(node), adminLfs(node)];
  if (keep) await repo.ok('PUT', '/settings', { lfs_keep_versions: keep });
  async function save(path, options) {
    const file = lfsObject(10);
    await lfs.upload(file);
    return Object.assign(file, { commit: await repo.commit([lfsFile(path, file)], options) });
  }
  const fate = async (file) => ((await lfs.download(file)) === file.oid ? 'kept' : lfs.download(file));
  return {
    node,
    repo,
    lfs,
    save,
    fates: (...files) => Promise.all(files.map(fate)),
    maintainer: await maintainerOf(node),
  };
}

function travel(days) {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + days * DAY, shouldAdvanceTime: true });
  onTestFinished(() => vi.useRealTimers());
}

describeEachStore('lfs_keep_versions', [], (newLocation) => {
  test('keeps the newest of each path and those at any tip, and frees the rest', async () => {
    const { repo, save, fates, maintainer, lfs } = await setUp({ store: newLocation() }, 2);
    const [one, tagged, three, four, five] = [
      await save('a.bin'),
      await save('a.bin'),
      await save('a.bin'),
      await save('a.bin'),
      await save('a.bin'),
    ];
    await repo.ok('POST', `/tag/${tagged.commit}`, { tag: 'v1', message: 'Release' });
    const gone = await save('b.bin');
    await repo.commit([deleted('b.bin'), lfsFile('copy.bin', one)]);
    await repo.commit([deleted('copy.bin')]);

    expect(await maintainer.gc(NO_GRACE)).toMatchObject({ releasedLfsObjects: 1, lfsObjects: 1 });
    expect(await fates(one, tagged, three, four, five, gone)).toEqual([
      'kept',
      'kept',
      410,
      'kept',
      'kept',
      'kept',
    ]);
    expect((await lfs.ask('download', three)).error.message).toMatch('kept only the newest 2 of each path');
    expect(await maintainer.keys('lfs/')).not.toContain(keyOf(three));
    expect(await maintainer.fsck()).toMatchObject({ damage: [], warnings: [] });
    await lfs.upload(three);
    expect(await fates(three)).toEqual(['kept']);
  });
});

describeWith()('gc of LFS objects', () => {
  test('by default keeps every version, and those that no commit names', async () => {
    const { save, fates, lfs, maintainer } = await setUp();
    const [one, two, loose] = [await save('a.bin'), await save('a.bin'), lfsObject(10)];
    await lfs.upload(loose);
    await maintainer.gc(AT_ONCE);
    expect(await fates(one, two, loose)).toEqual(['kept', 'kept', 'kept']);
    await maintainer.gc({ ...NO_GRACE, releaseUnreferenced: true });
    expect(await fates(one, two, loose)).toEqual(['kept', 'kept', 410]);
    await maintainer.gc({ ...NO_GRACE, keepVersions: 1 });
    expect(await fates(one, two)).toEqual([410, 'kept']);
  });

  test('leaves a deleted branch whole for the restore window, and then frees what only it had', async () => {
    const { node, repo, save, fates, lfs, maintainer } = await setUp({}, 1);
    const shared = await save('a.bin');
    await repo.ok('POST', '/branch/side');
    const [older, newer] = [await save('b.bin', { to: 'side' }), await save('b.bin', { to: 'side' })];
    const current = await save('a.bin');
    await repo.ok('DELETE', '/branch/side');
    await maintainer.gc(NO_GRACE);
    expect(await fates(shared, older, newer, current)).toEqual(['kept', 'kept', 'kept', 'kept']);
    await maintainer.gc(AT_ONCE);
    expect(await fates(shared, older, newer, current)).toEqual([410, 410, 410, 'kept']);
    expect((await lfs.ask('download', newer)).error.message).toMatch('no commit pointed to it');
    expect((await clientOf(node).ok('GET', '/api/quota/admin')).lfsBytes).toBe(10);
  });

  test('frees what was forced away even if the restore window ends before the grace period', async () => {
    const { repo, save, fates, maintainer } = await setUp();
    await repo.ok('POST', '/branch/side');
    const secret = await save('a.bin', { to: 'side' });
    await repo.ok('DELETE', '/branch/side');
    expect((await maintainer.gcReport({ restoreWindowMs: 0 })).notes).toEqual([
      expect.stringMatching('an LFS object that is in its grace period'),
    ]);
    await maintainer.gc(AT_ONCE);
    expect(await fates(secret)).toEqual([410]);
  });

  test('gives a grace period before it releases, and another before it deletes', async () => {
    const { save, maintainer } = await setUp({}, 1);
    await save('a.bin');
    await save('a.bin');
    const lfsCounts = async () => {
      const { releasedLfsObjects = 0, lfsObjects = 0 } = await maintainer.gc();
      return [releasedLfsObjects, lfsObjects];
    };
    expect(await lfsCounts()).toEqual([0, 0]);
    travel(2);
    expect(await lfsCounts()).toEqual([1, 0]);
    vi.setSystemTime(Date.now() + 2 * DAY);
    expect(await lfsCounts()).toEqual([0, 1]);
  });

  test('releases none that a client was told not to upload', async () => {
    const { save, fates, lfs, maintainer } = await setUp({}, 1);
    const [old] = [await save('a.bin'), await save('a.bin')];
    travel(2);
    expect(await lfs.ask('upload', old)).not.toHaveProperty('actions');
    await maintainer.gc();
    expect(await fates(old)).toEqual(['kept']);
  });

  test('releases none that a ref comes to need meanwhile', async () => {
    const { node, repo, save, fates } = await setUp({}, 1);
    const [needed, unneeded] = [await save('a.bin'), await save('a.bin'), await save('a.bin')];
    const branch = () => repo.ok('POST', '/branch/back', { startingPoint: needed.commit });
    const isManifest = (key) => key.endsWith('manifest.json');
    await (await maintainerOf(node, overriding(interrupting('swap', isManifest, branch)))).gc(NO_GRACE);
    expect(await fates(needed, unneeded)).toEqual(['kept', 410]);
  });
});

describeWith()('an object that no repository holds any longer', () => {
  const OTHER = 'admin/other';
  async function abandoned() {
    const [node, file] = [await startNode(), lfsObject(10)];
    await createRepo(clientOf(node), OTHER);
    await adminLfs(node).upload(file);
    await clientOf(node).ok('DELETE', '/api/repos/delete', { name: 'repo' });
    return { node, file };
  }

  test('stays if another repository has it', async () => {
    const { node, file } = await abandoned();
    await adminLfs(node, OTHER).upload(file);
    backdate(node.config.store, 100);
    expect(await (await maintainerOf(node)).gc(AT_ONCE)).toEqual({ repositories: 1 });
    expect(await adminLfs(node, OTHER).download(file)).toBe(file.oid);
  });

  test.each([
    ['looks at its claims', 'read'],
    ['marks it', 'swap'],
  ])('stays if it is uploaded just before gc %s', async (_, method) => {
    const { node, file } = await abandoned();
    const isClaims = (key) => key.startsWith('claims/');
    const upload = () => adminLfs(node, OTHER).upload(file);
    await (await maintainerOf(node, overriding(interrupting(method, isClaims, upload)))).gc(AT_ONCE);
    expect(await adminLfs(node, OTHER).download(file)).toBe(file.oid);
  });

  test('cannot be gained while gc deletes it, and can be afterwards', async () => {
    const { node, file } = await abandoned();
    const lfs = adminLfs(node, OTHER);
    const refused = () => expect(lfs.upload(file)).rejects.toThrow('has not been uploaded');
    const maintainer = await maintainerOf(
      node,
      overriding(interrupting('delete', (key) => key === keyOf(file), refused)),
    );
    expect(await maintainer.gc(AT_ONCE)).toMatchObject({ lfsObjects: 1 });
    expect(await lfs.download(file)).toBe(404);
    await lfs.upload(file);
    expect(await lfs.download(file)).toBe(file.oid);
  });

  test('is not gained by a writer that saw it before gc deleted it', async () => {
    const { node, file } = await abandoned();
    const maintainer = await maintainerOf(node);
    const collect = async () => expect(await maintainer.gc(AT_ONCE)).toMatchObject({ lfsObjects: 1 });
    const wrapStore = overriding(interrupting('swap', (key) => key.endsWith('manifest.json'), collect));
    const lfs = adminLfs(await startNode({ store: node.config.store, wrapStore }), OTHER);
    await expect(lfs.upload(file)).rejects.toThrow('verify gave 404');
    expect(await lfs.download(file)).toBe(404);
  });
});
