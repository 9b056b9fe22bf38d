// The real hub clients, with nothing set but the endpoint and the token.
import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as hub from '@huggingface/hub';
import { expect, test } from 'vitest';
import { clientOf } from '../support/api.js';
import { mustRun } from '../support/git.js';
import { lfsUser, sha256 } from '../support/lfs.js';
import { startNode, TOKEN } from '../support/node.js';
import { roundRobin } from '../support/proxy.js';
import { hubEnvironment, installHubClient } from '../support/python.js';
import { describeEachStore, tempDir } from '../support/suites.js';

const IN_PARTS = { multipartThreshold: 2_000_000, partSize: 1_000_000 };
const INSTALLING = { timeout: 900_000 };

/** Two nodes that take the requests in turn. */
async function startPair(store) {
  const nodes = [await startNode({ store, lfs: IN_PARTS }), await startNode({ store, lfs: IN_PARTS })];
  const metric = async (name) => (await nodes[0].metric(name)) + (await nodes[1].metric(name));
  return {
    node: nodes[0],
    url: await roundRobin(nodes),
    xetBytes: () => metric('http_received_bytes_total{route="xet"}'),
  };
}

async function python(version, url, more) {
  const [bin, cwd] = [await installHubClient(version), tempDir()];
  const env = { ...hubEnvironment(url, TOKEN, tempDir()), ...more };
  const call = async (program, ...args) => (await mustRun(join(bin, program), args, { cwd, env })).stdout;
  return {
    cwd,
    hf: (...args) => call('hf', ...args),
    script: (name) => call('python', join(import.meta.dirname, 'python', name)),
  };
}

async function expectCleanClone(remote, hashes) {
  const clone = await lfsUser().clone(remote);
  for (const [path, oid] of Object.entries(hashes)) expect(await clone.oidOf(path), path).toBe(oid);
  await clone.git('add', '--renormalize', '.');
  expect((await clone.git('status', '--porcelain')).stdout).toBe('');
  await clone.git('fsck', '--strict');
}

describeEachStore('the Python clients', ['lfs', 'python'], (newLocation) => {
  test.each([
    ['1.33', true],
    ['1.33', false],
    ['2.0', true],
    ['2.0', false],
  ])(
    'huggingface_hub %s, with Xet %s, does all that it can, and git-lfs clones the result',
    INSTALLING,
    async (version, xet) => {
      const { node, url, xetBytes } = await startPair(newLocation());
      const client = await python(version, url, { HF_HUB_DISABLE_XET: xet ? '0' : '1' });
      await expectCleanClone(node.remote(), JSON.parse(await client.script('hub.py')));
      expect((await xetBytes()) > 2_000_000).toBe(xet);
      expect((await clientOf(node).ok('GET', '/api/quota/admin')).pendingBytes).toBe(0);
    },
  );

  test('hf uploads and downloads, and sends only the new chunks of a changed file', INSTALLING, async () => {
    const { url, xetBytes } = await startPair(newLocation());
    const { cwd, hf } = await python('2.0', url);
    const content = randomBytes(8_000_000);
    mkdirSync(join(cwd, 'up'));
    writeFileSync(join(cwd, 'up/weights'), content);
    await hf('upload', 'admin/new', 'up', '--revision', 'trial');
    const first = await xetBytes();
    content.fill(0, 4_000_000, 4_000_100);
    writeFileSync(join(cwd, 'up/weights'), content);
    await hf('upload', 'admin/new', 'up', '--revision', 'trial');
    expect([first > 8_000_000, (await xetBytes()) - first < 1_000_000]).toEqual([true, true]);

    await hf('download', 'admin/new', '--revision', 'trial', '--local-dir', 'down');
    expect(sha256(readFileSync(join(cwd, 'down/weights')))).toBe(sha256(content));
  });

  test('transformers and datasets push and load, and load what git has pushed', INSTALLING, async () => {
    const { node, url } = await startPair(newLocation());
    const author = await lfsUser().init(node.remote('datasets/admin/by-git'));
    await author.git('lfs', 'track', '*.csv');
    await author.commit({ 'train.csv': 'word\nhello\n' });
    await author.git('push', 'origin', 'main:master');
    expect(await (await python('1.33', url)).script('libraries.py')).toBe("{'word': ['hello']}");
    await expectCleanClone(node.remote('admin/tiny'), {});
    expect((await clientOf(node).ok('GET', '/api/models?filter=transformers'))[0].id).toBe('admin/tiny');
  });
});

describeEachStore('@huggingface/hub', ['lfs'], (newLocation) => {
  test('creates, uploads, lists, downloads, branches and deletes', async () => {
    const { node, url } = await startPair(newLocation());
    const [common, name] = [{ hubUrl: url, accessToken: TOKEN }, 'admin/repo'];
    const at = { ...common, repo: name };
    async function all(items) {
      const list = [];
      for await (const item of items) list.push(item);
      return list;
    }
    expect((await hub.whoAmI(common)).name).toBe('admin');
    await hub.createRepo({ ...at, files: [{ path: 'first', content: new Blob(['1']) }] });

    // It never verifies the second, and sends the third in parts.
    const files = {
      'a b/small.txt': Buffer.from('small'),
      'whole.bin': randomBytes(1000),
      'parts.bin': randomBytes(2_500_000),
      empty: Buffer.alloc(0),
    };
    const { commit } = await hub.uploadFiles({
      ...at,
      files: Object.entries(files).map(([path, bytes]) => ({ path, content: new Blob([bytes]) })),
    });
    for (const [path, bytes] of Object.entries(files)) {
      expect(sha256(Buffer.from(await (await hub.downloadFile({ ...at, path })).arrayBuffer()))).toBe(
        sha256(bytes),
      );
    }
    const slice = (await hub.downloadFile({ ...at, path: 'parts.bin' })).slice(10, 20);
    expect(Buffer.from(await slice.arrayBuffer())).toEqual(files['parts.bin'].subarray(10, 20));
    expect(await hub.fileDownloadInfo({ ...at, path: 'whole.bin' })).toMatchObject({
      etag: `"${sha256(files['whole.bin'])}"`,
      size: 1000,
    });
    expect([
      await hub.downloadFile({ ...at, path: 'absent' }),
      await hub.fileExists({ ...at, path: 'first' }),
    ]).toEqual([null, true]);

    expect(
      (await all(hub.listFiles({ ...at, path: 'a b', recursive: true }))).map(({ path }) => path),
    ).toEqual(['a b/small.txt']);
    expect(await hub.pathsInfo({ ...at, paths: ['whole.bin'], expand: true })).toMatchObject([
      { lfs: { size: 1000 }, lastCommit: { id: commit.oid } },
    ]);
    expect([
      (await all(hub.listCommits({ ...at, batchSize: 2 }))).length,
      await hub.countCommits(at),
    ]).toEqual([3, 3]);
    const info = await hub.modelInfo({ ...common, name });
    expect(await all(hub.listModels(common))).toMatchObject([
      { id: info.id, name, private: true, updatedAt: info.updatedAt },
    ]);
    expect(info.updatedAt.getTime()).toBeGreaterThan(0);

    await hub.createBranch({ ...at, branch: 'other' });
    await hub.deleteFile({ ...at, branch: 'other', path: 'whole.bin' });
    await hub.deleteBranch({ ...at, branch: 'other' });
    await expectCleanClone(
      node.remote(),
      Object.fromEntries(Object.entries(files).map(([path, bytes]) => [path, sha256(bytes)])),
    );
    await hub.deleteRepo(at);
    expect(await hub.repoExists(at)).toBe(false);
  });
});
