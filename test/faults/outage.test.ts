import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test, vi } from 'vitest';
import { clientOf, listedBy } from '../support/api.js';
import { startGate } from '../support/gate.js';
import { hubRepo, inline } from '../support/hub.js';
import { adminLfs, lfsObject, lfsUser } from '../support/lfs.js';
import { remoteRefs, startNode } from '../support/node.js';
import { smallDisk } from '../support/small-disk.js';
import { describeWith, filesUnder, newBucketLocation } from '../support/suites.js';

const DISK_FULL = "the server's disk is full";
const NO_STORAGE = 'the server cannot use its storage just now: try again later';
const LARGE = 2_000_000;

/** Left to itself, git-lfs tries eight times, with ever longer waits. */
const newUser = (env) =>
  lfsUser({ env, config: { 'lfs.transfer.maxretries': 1, 'lfs.transfer.maxretrydelay': 0 } });

/** A repository with an LFS file, and writes of each kind that are ready to be tried on it. */
async function prepare(node) {
  const [kept, added] = [lfsObject(LARGE), lfsObject(LARGE)];
  const user = await newUser().init(node.remote());
  await user.commit({ 'kept.bin': kept, 'kept.raw': randomBytes(LARGE / 4) });
  await user.push();
  const refs = await remoteRefs(node.remote());
  const branches = {
    small: { small: 'text' },
    large: { large: randomBytes(LARGE) },
    lfs: { 'added.bin': added },
  };
  for (const [branch, files] of Object.entries(branches)) {
    await user.git('switch', '--quiet', '--create', branch, 'main');
    await user.commit(files);
  }

  const push = (refspec) => user.tryGit('push', 'origin', refspec).then(asTold);
  const writes = {
    smallPush: () => push('small'),
    largePush: () => push('large'),
    lfsPush: () => push('lfs'),
    pushWithNoObjects: () => push('main:refs/heads/copy'),
    apiCommit: () =>
      hubRepo(node)
        .tryCommit([inline('inline', randomBytes(LARGE))])
        .then(asTold),
    apiCreate: () => clientOf(node).call('POST', '/api/repos/create', { name: 'other' }).then(asTold),
  };

  return {
    writes,
    /** By a node that has only the store to go by, and by this one. */
    async expectUnchanged() {
      for (const each of [await startNode({ store: node.config.store }), node]) {
        expect(await remoteRefs(each.remote())).toEqual(refs);
        expect(await listedBy(clientOf(each))).toEqual(['admin/repo']);
        expect(await adminLfs(each).download(kept)).toBe(kept.oid);
        expect(await adminLfs(each).download(added)).toBe(404);
      }
    },
    async expectRecovery() {
      for (const [name, write] of Object.entries(writes)) expect(await write(), name).toBe('ok');
      const clone = await newUser().clone(node.remote());
      await clone.git('fsck');
      await clone.git('switch', '--quiet', 'lfs');
      expect([await clone.oidOf('kept.bin'), await clone.oidOf('added.bin')]).toEqual([kept.oid, added.oid]);
      await expect.poll(node.scratchFiles).toEqual([]);
    },
  };
}

/** What the user of a command or of the API is told. */
function asTold({ code, stdout, stderr, status, body }) {
  if (code === 0 || status === 200) return 'ok';
  return status ? `${status} ${body.error}` : `${stdout}\n${stderr}`;
}

const tryClone = (node) => newUser().tryGit('clone', node.remote(), '.').then(asTold);

/** The checks are soft, so that a wrong message does not hide whether the node recovers. */
async function expectRefusals(attempts, message) {
  for (const [name, attempt] of Object.entries(attempts)) {
    expect.soft(await attempt(), name).toMatch(name.startsWith('api') ? `503 ${message}` : message);
  }
}

describeWith('lfs')("a folder store's disk that fills up", () => {
  test('refuses the writes that do not fit, serves reads, and recovers', async ({ skip }) => {
    const disk = await smallDisk(skip);
    const node = await startNode({ store: disk.path });
    const { writes, expectUnchanged, expectRecovery } = await prepare(node);
    const { largePush, lfsPush, apiCommit } = writes;

    // First the writes fail half way, and then at their first byte.
    disk.fill(LARGE / 2);
    await expectRefusals({ largePush, lfsPush, apiCommit }, DISK_FULL);
    disk.fill();
    await expectRefusals(writes, DISK_FULL);
    expect(filesUnder(join(disk.path, '.staging'))).toEqual([]);
    expect(await tryClone(node)).toBe('ok');
    await expectUnchanged();

    disk.free();
    await expectRecovery();
  });
});

describeWith('ceph', 'lfs')("a cache's disk that fills up", () => {
  test('refuses large pushes and cold clones, still moves LFS files, and recovers', async ({ skip }) => {
    const [disk, store] = [await smallDisk(skip), newBucketLocation()];
    const node = await startNode({ store, cache: disk.path, lfs: { proxy: true } });
    const cold = await startNode({ store, cache: `${disk.path}-cold` });
    const { writes, expectUnchanged, expectRecovery } = await prepare(node);
    const { largePush, apiCommit } = writes;
    const coldClone = () => tryClone(cold);

    disk.fill();
    await expectRefusals({ largePush, apiCommit, coldClone }, DISK_FULL);
    // Now there is room to plan a clone, but not for its pack.
    disk.free();
    disk.fill(LARGE / 8);
    await expectRefusals({ largePush, coldClone }, DISK_FULL);
    disk.fill();
    await expectUnchanged();

    const [uploader, object] = [await newUser().init(node.remote()), lfsObject(LARGE)];
    await uploader.commit({ 'file.bin': object });
    await uploader.git('lfs', 'push', '--object-id', 'origin', object.oid);
    expect(await adminLfs(node).download(object)).toBe(object.oid);

    disk.free();
    expect(await coldClone()).toBe('ok');
    await expectRecovery();
  });
});

describeWith('ceph', 'lfs')('a bucket that cannot be reached', () => {
  test('fails requests, also in the middle of a transfer, and the node recovers with it', async () => {
    const gate = await startGate(inject('s3').AWS_ENDPOINT_URL);
    vi.stubEnv('AWS_ENDPOINT_URL', gate.url);
    onTestFinished(() => vi.unstubAllEnvs());
    const store = newBucketLocation();
    const [node, cold] = [await startNode({ store, lfs: { proxy: true } }), await startNode({ store })];
    const { writes, expectUnchanged, expectRecovery } = await prepare(node);
    const { smallPush, largePush, lfsPush, apiCommit, apiCreate } = writes;
    const coldClone = () => tryClone(cold);
    const reader = await newUser({ GIT_LFS_SKIP_SMUDGE: '1' }).clone(node.remote());

    for (const [name, attempt] of Object.entries({ largePush, lfsPush, apiCommit, coldClone })) {
      gate.resetAfter(LARGE / 8);
      await expectRefusals({ [name]: attempt }, NO_STORAGE);
    }
    gate.refuse();
    const lfsPull = () => reader.tryGit('lfs', 'pull').then(asTold);
    const apiRead = () => hubRepo(node).call('GET', '').then(asTold);
    await expectRefusals({ smallPush, apiCommit, apiCreate, coldClone, lfsPull, apiRead }, NO_STORAGE);
    // Or an orchestrator would restart every node, to no purpose.
    expect((await fetch(`${node.url}/healthz`)).status).toBe(200);

    await gate.open();
    await expectUnchanged();
    expect([await coldClone(), await lfsPull()]).toEqual(['ok', 'ok']);
    await expectRecovery();
  });
});
