import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { git, tryGit } from '../support/git.js';
import { AUTHORIZED, remoteRefs, startNode, TOKEN, workTree } from '../support/node.js';
import { snapshot } from '../support/packs.js';
import { withToken } from '../support/server-process.js';
import { describeWith, filesUnder, tempDir } from '../support/suites.js';
import { rawPush, ZERO } from '../support/wire.js';

const ROUTES = [
  ['GET', 'info/refs?service=git-upload-pack'],
  ['GET', 'info/refs?service=git-receive-pack'],
  ['POST', 'git-upload-pack'],
  ['POST', 'git-receive-pack'],
];

const first = snapshot('first');
const basic = (credentials) => `Basic ${Buffer.from(credentials).toString('base64')}`;

async function nodeWithRepository(options) {
  const node = await startNode(options);
  await rawPush(node, [[ZERO, first.oid, 'refs/heads/main']], first.objects);
  return node;
}

async function statusFor(node, Authorization) {
  return (await fetch(`${node.url}/admin/repo/${ROUTES[0][1]}`, { headers: { Authorization } })).status;
}

function editDocument(node, ending, changes) {
  const path = join(
    node.config.store,
    filesUnder(node.config.store).find((file) => file.endsWith(ending)),
  );
  writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path)), ...changes }));
}

test.each(ROUTES)(
  'to a stranger, %s %s answers alike for a private repository and an absent one',
  async (method, route) => {
    const node = await nodeWithRepository();
    for (const headers of [{}, { Authorization: 'Bearer hf_wrong' }]) {
      const [present, absent] = await Promise.all(
        ['repo', 'absent'].map(async (name) => {
          const response = await fetch(`${node.url}/admin/${name}/${route}`, { method, headers });
          return [response.status, response.headers.get('WWW-Authenticate'), await response.text()];
        }),
      );
      expect(present).toEqual(absent);
      expect(present.slice(0, 2)).toEqual([401, 'Basic realm="gitpail"']);
    }
  },
);

test('a token is taken as Bearer, or as the password under any name', async () => {
  const node = await nodeWithRepository();
  for (const header of [`Bearer ${TOKEN}`, `bearer ${TOKEN}`, basic(`anyone:${TOKEN}`), basic(`:${TOKEN}`)]) {
    expect(await statusFor(node, header)).toBe(200);
  }
  for (const header of ['Bearer', basic('admin:'), basic(`${TOKEN}:wrong`), `Digest ${TOKEN}`]) {
    expect(await statusFor(node, header)).toBe(401);
  }
});

test('of nodes that start together one gets the first token, all accept it, and only its hash is stored', async () => {
  const store = tempDir();
  await nodeWithRepository({ store });
  const nodes = await Promise.all([1, 2, 3].map(() => startNode({ store, adminToken: undefined })));
  const tokens = nodes.flatMap((node) => node.firstToken ?? []);
  expect(tokens).toEqual([expect.stringMatching(/^hf_[0-9a-f]{40}$/)]);
  for (const node of nodes) expect(await statusFor(node, `Bearer ${tokens[0]}`)).toBe(200);
  for (const file of filesUnder(store)) {
    expect(file + readFileSync(join(store, file))).not.toMatch(tokens[0].slice(3));
  }

  // The configured token was never stored, so it counts only where it is set.
  expect(await statusFor(nodes[0], `Bearer ${TOKEN}`)).toBe(401);
});

describeWith('git')('with git', () => {
  test('nobody pushes or clones without a valid token', async () => {
    const [node, work] = [await nodeWithRepository(), await workTree()];
    for (const base of [node.url, withToken(node.url, 'hf_wrong')]) {
      expect((await tryGit(work, 'push', `${base}/admin/new`, 'main')).stderr).toMatch(
        /could not read Username|Authentication failed/,
      );
      expect((await tryGit(work, 'clone', `${base}/admin/repo`)).code).toBe(128);
    }
    expect((await tryGit(work, 'ls-remote', node.remote('admin/new'))).stderr).toMatch(
      'remote: repository not found',
    );
  });

  test('every form of URL finds its repository, and a bare one tries model, dataset, space', async () => {
    const [node, work] = [await startNode(), await workTree()];
    const branchesAt = async (path) =>
      Object.keys(await remoteRefs(node.remote(path))).map((name) => name.slice(11));
    for (const type of ['space', 'dataset', 'model']) {
      await git(work, 'push', node.remote(`${type}s/Team/Thing.git`), `main:${type}`);
      expect(await branchesAt('team/thing')).toEqual([type]);
    }
    expect(await branchesAt('spaces/TEAM/thing/')).toEqual(['space']);
    await git(work, 'push', node.remote('team/bare.v2'), 'main');
    expect(await branchesAt('models/team/bare.v2.git')).toEqual(['main']);
  });

  test.each([
    ['api/repo', "'api' is reserved"],
    ['datasets/repo', "'datasets' is reserved"],
    ['team/a..b', "'a..b' is not a valid repository name"],
    ['team/..%2F..%2Fx', "'../../x' is not a valid repository name"],
    ['-team/repo', "'-team' is not a valid namespace"],
    ['team/repo.git.git', "cannot end in '.git'"],
    ['repo.git', 'ends in /NAMESPACE/NAME'],
  ])('a push to %s is told what is wrong with the name', async (path, message) => {
    const node = await startNode();
    expect((await tryGit(await workTree(), 'push', node.remote(path), 'main')).stderr).toMatch(message);
  });

  test('a manifest of a newer format is refused with a clear message', async () => {
    const node = await nodeWithRepository();
    editDocument(node, 'manifest.json', { format: 99 });
    expect((await tryGit('.', 'ls-remote', node.remote())).stderr).toMatch('stored by a newer gitpail');
  });
});

test('/metrics needs the admin token, except on its own address; /healthz needs none', async () => {
  const node = await startNode({ metrics: { host: '127.0.0.1', port: 0 } });
  const status = async (url, headers) => (await fetch(url, { headers })).status;
  expect(await status(`${node.url}/healthz`)).toBe(200);
  expect(await status(`${node.url}/metrics`)).toBe(401);
  expect(await status(`${node.url}/metrics`, AUTHORIZED)).toBe(200);
  expect(await status(`${node.metricsUrl}/metrics`)).toBe(200);
  expect(await status(`${node.metricsUrl}/admin/repo/info/refs?service=git-upload-pack`)).toBe(404);
});
