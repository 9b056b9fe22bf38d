// gitpail export and gitpail migrate.
import { existsSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { GitpailError } from '../../src/errors.js';
import { migrateStore } from '../../src/maintenance/migrate/migrate.js';
import { connect, openStore } from '../../src/store/open.js';
import { clientOf, createRepo, newUser } from '../support/api.js';
import { git, refsOf, tryGit } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { adminLfs, keyOf, lfsObject, lfsUser } from '../support/lfs.js';
import { AT_ONCE, contentsOf, interrupting, maintainerOf, pushFile } from '../support/maintenance.js';
import { cloneOf, overriding, remoteRefs, startNode } from '../support/node.js';
import { operatorOf } from '../support/operator.js';
import { describeEachStore, describeWith, newBucketLocation, tempDir } from '../support/suites.js';

const unusedPath = () => join(tempDir(), 'new/place');

describeEachStore('gitpail export', ['lfs'], (newLocation) => {
  test('gives what git and git-lfs clone with no server, and none of what was forced away', async () => {
    const [node, path, [one, two]] = [
      await startNode({ store: newLocation() }),
      unusedPath(),
      [lfsObject(3e6), lfsObject(10)],
    ];
    const user = await lfsUser().init(node.remote());
    for (const file of [one, two]) await (await user.commit({ 'model.bin': file })).push();
    const secret = await pushFile(node, 'secret', { ref: 'refs/heads/side' });
    await user.git('push', '--force', 'origin', 'main:side');

    expect(await operatorOf(node.config.store).json(`export admin/repo ${path}`)).toMatchObject({
      refs: 2,
      lfsObjects: 2,
    });
    await git(path, 'fsck', '--full', '--strict');
    expect((await tryGit(path, 'cat-file', '-e', secret.oid)).code).not.toBe(0);
    await node.stop();
    const reader = await lfsUser().clone(`file://${path}`);
    expect(await reader.oidOf('model.bin')).toBe(two.oid);
    await reader.git('checkout', '--quiet', 'HEAD~');
    expect(await reader.oidOf('model.bin')).toBe(one.oid);
  });
});

describeWith('git')('gitpail export', () => {
  test.each(['sha1', 'sha256'])('keeps every ref of a %s history', async (format) => {
    const [node, path, history] = [
      await startNode(),
      tempDir(),
      await generateHistory(tempDir(), { commits: 100, format }),
    ];
    await git(history, 'branch', 'größe', 'main');
    await git(history, 'push', '--mirror', node.remote());
    await operatorOf(node.config.store).text(`export admin/repo ${path}`);
    await git(path, 'fsck', '--full');
    expect(await git(path, 'show-ref', '--head', '-d')).toBe(await git(history, 'show-ref', '--head', '-d'));
  });

  test('writes an empty repository, and never into a folder that has something', async () => {
    const [node, path] = [await startNode(), unusedPath()];
    await createRepo(clientOf(node), 'admin/repo');
    const { text, attempt } = operatorOf(node.config.store);
    await text(`export admin/repo ${path}`);
    expect([await refsOf(path), await git(path, 'rev-parse', '--is-bare-repository')]).toEqual(['', 'true']);
    expect((await attempt(`export admin/repo ${path}`)).stderr).toMatch(/^error: .* is not empty\n$/);
    expect((await attempt(`export admin/repo ${path}/HEAD/below`)).stderr).toMatch(
      /^error: cannot write .*ENOTDIR.*\n$/,
    );
    expect(readdirSync(join(path, '..'))).toEqual(['place']);
  });

  test('saves what it can from a store with a damaged LFS object, and fails', async () => {
    const [node, path, file] = [await startNode(), unusedPath(), lfsObject('right')];
    await pushFile(node, 'x');
    await adminLfs(node).upload(file);
    writeFileSync(join(node.config.store, keyOf(file)), 'wrong');
    const { code, stderr } = await operatorOf(node.config.store).attempt(`export admin/repo ${path}`);
    expect([code, stderr]).toEqual([
      1,
      expect.stringMatching(`${keyOf(file)} does not have the hash.*left out`),
    ]);
    expect(await git(path, 'show', 'main:file')).toBe('x');
    expect(existsSync(join(path, keyOf(file).replace('lfs', 'lfs/objects')))).toBe(false);
  });
});

async function inUse() {
  const [node, file] = [await startNode(), lfsObject(6e6)];
  const [tip, alice] = [await pushFile(node, 'first'), await newUser(node, 'alice')];
  await pushFile(node, 'theirs', { name: 'alice/own' });
  await adminLfs(node).upload(file);
  return { node, file, tip, alice };
}

describeWith('git', 'ceph')('gitpail migrate', () => {
  test('copies a folder to a bucket and back, with accounts, repositories and LFS objects', async () => {
    const [{ node, file, alice }, bucket, folder] = [await inUse(), newBucketLocation(), unusedPath()];
    await operatorOf(node.config.store).text(`migrate ${bucket}`);
    await operatorOf(bucket).text('fsck');
    await operatorOf(bucket).text(`migrate ${folder}`);
    const { 'gitpail.json': _, ...contents } = contentsOf(node.config.store);
    expect(contentsOf(folder)).toEqual({ ...contents, 'gitpail.json': expect.any(String) });

    const moved = await startNode({ store: bucket });
    expect(
      await git(await cloneOf(clientOf(moved, alice.token).remote('alice/own')), 'show', 'HEAD:file'),
    ).toBe('theirs');
    expect(await adminLfs(moved).download(file)).toBe(file.oid);
  });
});

describeWith('git')('a migration', () => {
  const migrate = async (from, to, overrides = {}) =>
    migrateStore(
      await openStore(from, { readOnly: true }),
      overriding(overrides)(await connect(to)),
      () => {},
    );

  test('that broke off cannot be served, and goes on where it stopped', async () => {
    const [{ node, file }, path] = [await inUse(), unusedPath()];
    const outage = () => Promise.reject(new GitpailError('unavailable', 'injected'));
    await expect(
      migrate(
        node.config.store,
        path,
        interrupting('write', (key) => key === keyOf(file), outage),
      ),
    ).rejects.toThrow('injected');
    await expect(startNode({ store: path })).rejects.toThrow(
      'is an unfinished copy: run gitpail migrate again',
    );
    const { copied, unchanged } = await migrate(node.config.store, path);
    expect([copied > 0, unchanged > 4]).toEqual([true, true]);
    expect(await migrate(node.config.store, path)).toMatchObject({
      copied: 0,
      unchanged: copied + unchanged,
    });
  });

  test('beside a live node is whole, and a second run catches up', async () => {
    const [{ node, tip }, path] = [await inUse(), unusedPath()];
    const push = () => pushFile(node, 'meanwhile', { parent: tip });
    await migrate(
      node.config.store,
      path,
      interrupting('upload', (key) => key.endsWith('manifest.json'), push),
    );
    await operatorOf(path).text('fsck');

    await clientOf(node).ok('DELETE', '/api/repos/delete', { organization: 'alice', name: 'own' });
    await (await maintainerOf(node)).gc(AT_ONCE);
    expect((await migrate(node.config.store, path)).removed).toBeGreaterThan(3);
    expect(Object.keys(contentsOf(path)).sort()).toEqual(Object.keys(contentsOf(node.config.store)).sort());
    expect(await remoteRefs((await startNode({ store: path })).remote())).toEqual(
      await remoteRefs(node.remote()),
    );
  });

  test('during a rename gives a copy in which the new name works', async () => {
    const [{ node }, path] = [await inUse(), unusedPath()];
    const rename = () =>
      clientOf(node).ok('POST', '/api/repos/move', { fromRepo: 'admin/repo', toRepo: 'admin/moved' });
    const { problems } = await migrate(
      node.config.store,
      path,
      interrupting('upload', (key) => key.endsWith('manifest.json'), rename),
    );
    const copy = await startNode({ store: path });
    expect([problems, (await (await maintainerOf(copy)).fsck()).damage]).toEqual([[], []]);
    await cloneOf(copy.remote('admin/moved'));
  });

  const cut = (path) => truncateSync(path, 30);
  const flip = (path) =>
    writeFileSync(
      path,
      readFileSync(path).map((byte, at) => (at === 20 ? ~byte : byte)),
    );

  test('leaves a backup of whatever is then damaged in the source, and says so', async () => {
    const [{ node }, path] = [await inUse(), unusedPath()];
    await node.stop();
    await migrate(node.config.store, path);
    const { 'gitpail.json': _, ...sound } = contentsOf(path);
    for (const pattern of [/\.pack$/, /\.idx$/, /manifest/, /^catalog/, /^accounts/, /^lfs/]) {
      const key = Object.keys(sound).find((each) => pattern.test(each));
      for (const damage of [cut, rmSync]) {
        damage(join(node.config.store, key));
        expect((await migrate(node.config.store, path)).problems).toEqual([expect.stringContaining(key)]);
        expect(contentsOf(path)).toEqual({ ...sound, 'gitpail.json': expect.any(String) });
        writeFileSync(join(node.config.store, key), sound[key], 'latin1');
      }
    }
  });

  test('keeps the last whole state of a repository whose new pack is damaged', async () => {
    const [{ node, tip }, path] = [await inUse(), unusedPath()];
    await migrate(node.config.store, path);
    await pushFile(node, 'later', { parent: tip });
    const { id, packs } = await (await maintainerOf(node)).manifest();
    flip(join(node.config.store, `repos/${id}/packs/pack-${packs[1].id}.pack`));
    expect((await migrate(node.config.store, path)).problems).toEqual([
      expect.stringMatching('fails its checksum, so .* left as it was'),
    ]);
    expect(await git(await cloneOf((await startNode({ store: path })).remote()), 'rev-parse', 'HEAD')).toBe(
      tip.oid,
    );
  });

  test('never overwrites what may be the only copy of something', async () => {
    const [{ node }, used, foreign] = [await inUse(), unusedPath(), tempDir()];
    await migrate(node.config.store, used);
    await pushFile(await startNode({ store: used }), 'only here', { name: 'admin/new' });
    writeFileSync(join(foreign, 'notes.txt'), 'mine');
    for (const [destination, message] of [
      [used, 'has been in use'],
      [foreign, 'is not empty'],
      [(await startNode()).config.store, 'holds another store'],
      [node.config.store, 'is the source itself'],
      [join(node.config.store, 'accounts'), 'is inside the source'],
    ]) {
      const before = contentsOf(destination);
      await expect(migrate(node.config.store, destination)).rejects.toThrow(message);
      expect(contentsOf(destination)).toEqual(before);
    }
  });
});
