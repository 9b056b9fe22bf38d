// The real git-lfs, over HTTP.

import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { clientOf, createRepo, listedBy, newUser } from '../support/api.js';
import { git, mustRun } from '../support/git.js';
import { keyOf, keysIn, lfsObject, lfsUser, pointerTo } from '../support/lfs.js';
import { commitFile, overriding, startNode, workTree } from '../support/node.js';
import { startProxy } from '../support/proxy.js';
import { describeEachStore, describeWith, newBucketLocation } from '../support/suites.js';

const bytesThrough = async (node) =>
  (await node.metric('http_received_bytes_total{route="lfs-upload"}')) +
  (await node.metric('http_sent_bytes_total{route="lfs-download"}'));

describeEachStore('git-lfs', ['lfs'], (newLocation) => {
  test('pushes to a repository that does not exist yet, and a clone through another node gets the files', async () => {
    const node = await startNode({ store: newLocation() });
    // git-lfs sends the second as text/html, and the last in several parts of the store's.
    const files = {
      'a.bin': lfsObject(1000),
      'deep/ü page.bin': lfsObject('<html>'),
      'big.bin': lfsObject(17 * 2 ** 20),
    };
    const author = await lfsUser().init(node.remote('datasets/admin/new'));
    const { stderr } = await (await author.commit({ ...files, 'empty.bin': '' })).push();

    expect(stderr).not.toMatch(/hint|warning|does not support/);
    expect(await clientOf(node).ok('GET', '/api/repos')).toMatchObject([
      { id: 'admin/new', type: 'dataset', private: true },
    ]);
    expect(await keysIn(node, 'lfs/')).toEqual(Object.values(files).map(keyOf).sort());
    expect(await keysIn(node, 'uploads/')).toEqual([]);
    expect((await bytesThrough(node)) > 0).toBe(!node.config.store.startsWith('s3:'));

    const other = await startNode({ store: node.config.store });
    const clone = await lfsUser().clone(other.remote('admin/new'));
    for (const [path, { oid }] of Object.entries(files)) expect(await clone.oidOf(path)).toBe(oid);
    expect((await clone.git('status', '--porcelain')).stdout).toBe('');
  });

  test('resumes a download that was cut', async () => {
    const [node, file] = [await startNode({ store: newLocation() }), lfsObject(100_000)];
    await (await (await lfsUser().init(node.remote())).commit({ 'a.bin': file })).push();
    const user = await lfsUser({ env: { GIT_LFS_SKIP_SMUDGE: '1', GIT_TRACE: '1' } }).clone(node.remote());
    mkdirSync(join(user.cwd, '.git/lfs/incomplete'), { recursive: true });
    writeFileSync(join(user.cwd, `.git/lfs/incomplete/${file.oid}.part`), file.bytes.subarray(0, 40_000));

    expect((await user.git('lfs', 'pull')).stderr).toContain('server accepted resume download request');
    expect(await user.oidOf('a.bin')).toBe(file.oid);
  });
});

describeWith('lfs', 'ceph')('git-lfs and a bucket', () => {
  test('passes through the server with --lfs-proxy', async () => {
    const node = await startNode({
      store: newBucketLocation(),
      s3PublicEndpoint: 'http://127.0.0.1:1',
      lfs: { proxy: true },
    });
    const file = lfsObject(25 * 2 ** 20);
    await (await (await lfsUser().init(node.remote())).commit({ 'a.bin': file })).push();
    expect(await (await lfsUser().clone(node.remote())).oidOf('a.bin')).toBe(file.oid);
    expect(await bytesThrough(node)).toBeGreaterThan(2 * file.size);
  });

  test('goes to the bucket by its public endpoint', async () => {
    const methods = [];
    const s3PublicEndpoint = await startProxy(
      () => process.env.AWS_ENDPOINT_URL,
      (incoming, _, forward) => {
        methods.push(incoming.method);
        forward();
      },
    );
    const [node, file] = [await startNode({ store: newBucketLocation(), s3PublicEndpoint }), lfsObject(1000)];
    await (await (await lfsUser().init(node.remote())).commit({ 'a.bin': file })).push();
    expect([await (await lfsUser().clone(node.remote())).oidOf('a.bin'), methods]).toEqual([
      file.oid,
      ['PUT', 'GET'],
    ]);
  });

  test('waits for a check that outlasts its idle limit and the life of its URL, and is not told ok early', async () => {
    let checks = 0;
    async function write(store, ...args) {
      checks++;
      // Longer than git-lfs's three tries.
      await sleep(7000);
      return store.write(...args);
    }
    const node = await startNode({
      store: newBucketLocation(),
      wrapStore: overriding({ write }),
      lfs: { urlLifetimeMs: 7000 },
    });
    const [user, file] = [lfsUser({ config: { 'lfs.activitytimeout': 2 } }), lfsObject(1000)];
    const { stderr } = await (await (await user.init(node.remote())).commit({ 'a.bin': file })).push();
    expect(await keysIn(node, 'lfs/')).toEqual([keyOf(file)]);
    expect([checks, stderr]).toEqual([1, expect.not.stringContaining('warning')]);
  });

  test('is told why its bytes are wrong, and pushes nothing', async () => {
    const [node, file] = [await startNode({ store: newBucketLocation() }), lfsObject(1000)];
    const user = await (await lfsUser().init(node.remote())).commit({ 'a.bin': file });
    writeFileSync(join(user.cwd, '.git', keyOf(file).replace('lfs/', 'lfs/objects/')), Buffer.alloc(1000));
    await expect(user.push()).rejects.toThrow("wrong hash: the upload's SHA-256 is");
    expect([await keysIn(node, 'lfs/'), await git('.', 'ls-remote', node.remote())]).toEqual([[], '']);
  });
});

describeWith('lfs')('git-lfs', () => {
  test('clones a public repository with no credentials, under a sub-path', async () => {
    const first = await startNode();
    await createRepo(clientOf(first), 'admin/repo', { private: false });
    const file = lfsObject(1000);
    await (await (await lfsUser().init(first.remote())).commit({ 'a.bin': file })).push();
    await first.stop();

    const [http, publicUrl] = [
      { host: '127.0.0.1', port: Number(new URL(first.url).port) },
      `${first.url}/sub`,
    ];
    await startNode({ store: first.config.store, http, publicUrl });
    const clone = lfsUser({ env: { GIT_TRACE: '1' } });
    expect((await clone.git('clone', `${publicUrl}/admin/repo`, '.')).stderr).toContain(
      `GET ${publicUrl}/api/admin/repo.git/info/lfs/download`,
    );
    expect(await clone.oidOf('a.bin')).toBe(file.oid);
  });

  test('finishes an upload that outlasts its URL', async () => {
    const write = (store, ...args) => sleep(7000).then(() => store.write(...args));
    const node = await startNode({ wrapStore: overriding({ write }), lfs: { urlLifetimeMs: 7000 } });
    await (await (await lfsUser().init(node.remote())).commit({ 'a.bin': lfsObject(10) })).push();
    expect(await node.metric('http_requests_total{route="lfs-batch",status="200"}')).toBe(1);
  });

  test('is told of the quota before any bytes move, and leaves no repository behind', async () => {
    const node = await startNode({ defaultQuota: 1500 });
    const user = await (await lfsUser().init(node.remote())).commit({ 'a.bin': lfsObject(2000) });
    await expect(user.push()).rejects.toThrow(
      'admin has used 0 bytes of the 1.5 kB allowed, and this needs 2 kB',
    );
    expect([await bytesThrough(node), await listedBy(clientOf(node))]).toEqual([0, []]);
  });

  test("locks, lists, verifies, unlocks, and takes another's lock by force", async () => {
    const node = await startNode();
    const alice = await (await lfsUser().init(node.remote())).commit({
      'a.bin': lfsObject(10),
      'b.bin': lfsObject(10),
    });
    await alice.push();
    const remote = (await newUser(node, 'bob')).remote('admin/repo');
    await clientOf(node).ok('PUT', '/api/models/admin/repo/collaborators/bob', { role: 'write' });
    const bob = await lfsUser({ config: { 'lfs.locksverify': true } }).clone(remote);

    await alice.git('lfs', 'lock', 'a.bin');
    await bob.git('lfs', 'lock', 'b.bin');
    await expect(bob.git('lfs', 'lock', 'a.bin')).rejects.toThrow("'a.bin' is already locked by admin");
    expect(JSON.parse((await bob.git('lfs', 'locks', '--verify', '--json')).stdout)).toMatchObject({
      ours: [{ path: 'b.bin', owner: { name: 'bob' } }],
      theirs: [{ path: 'a.bin', owner: { name: 'admin' } }],
    });
    await bob.commit({ 'a.bin': lfsObject(10) });
    await expect(bob.push()).rejects.toThrow('failed to push');
    await expect(bob.git('lfs', 'unlock', 'a.bin')).rejects.toThrow(
      'locked by admin: unlock it with --force',
    );
    await bob.git('lfs', 'unlock', '--force', 'a.bin');
    await bob.push();
    await bob.git('lfs', 'unlock', 'b.bin');
    expect((await alice.git('lfs', 'locks')).stdout).toBe('');
  });
});

describeWith('git')('a git push', () => {
  const pushNotes = async (node, cwd) =>
    (await mustRun('git', ['push', node.remote(), 'main'], { cwd })).stderr.match(/(hint|warning): .*\S/g) ??
    [];

  test('draws a hint for a raw blob from the threshold, also one that is gone from the tip, and is stored as it is', async () => {
    const [node, work] = [await startNode(), await workTree()];
    await commitFile(work, 'under.bin', Buffer.alloc(4_999_999));
    await commitFile(work, 'data/\x1b[2Jat.txt', Buffer.alloc(5_000_000));
    const tip = await commitFile(work, 'data/\x1b[2Jat.txt', 'small again');
    expect(await pushNotes(node, work)).toEqual([
      "hint: 'data/\\x1b[2Jat.txt' has 5 MB, and is not in Git LFS",
      'hint: files from 5 MB belong there: see git lfs track, or git lfs migrate import',
    ]);
    expect(await git('.', 'ls-remote', node.remote(), 'main')).toContain(tip);

    await clientOf(node).ok('PUT', '/api/models/admin/repo/settings', { lfs_threshold_bytes: 100 });
    for (let index = 0; index < 7; index++) await commitFile(work, `file${index}`, 'x'.repeat(100 + index));
    expect((await pushNotes(node, work)).slice(4, 6)).toEqual([
      "hint: 'file2' has 102 bytes, and is not in Git LFS",
      'hint: and 2 more like it',
    ]);
  });

  test.each(['\n', '\r\n'])(
    'draws a warning for a pointer whose object was never uploaded, with %j',
    async (newline) => {
      const [node, work, file] = [await startNode(), await workTree(), lfsObject(10)];
      await commitFile(work, 'weights/a.bin', pointerTo(file).replaceAll('\n', newline));
      await commitFile(work, 'notes', `This is no pointer:\n${pointerTo(lfsObject(10))}`);
      expect(await pushNotes(node, work)).toEqual([
        `warning: 'weights/a.bin' points to the LFS object ${file.oid}, which was never uploaded`,
        expect.stringContaining('git lfs push --all'),
      ]);
    },
  );
});
