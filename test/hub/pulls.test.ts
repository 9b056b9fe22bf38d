import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { clientOf, newUser } from '../support/api.js';
import { git, tryGit } from '../support/git.js';
import { deleted, hubRepo, inline, newHubRepo } from '../support/hub.js';
import { cloneOf, overriding, startNode } from '../support/node.js';
import { describeWith } from '../support/suites.js';

const AS_PULL = { to: 'main?create_pr=1' };
const TEXT = 'one\ntwo\nthree\nfour\nfive\nsix\n';
const edited = (from, to) => [inline('text', TEXT.replace(from, to))];

function deferred() {
  const result = {};
  return Object.assign(result, { promise: new Promise((resolve) => Object.assign(result, { resolve })) });
}

describeWith('git')('a merge', () => {
  test.each([
    ['nothing on the branch', [], [inline('new', '1')]],
    ['other files', [inline('dir/ours', '1'), deleted('gone')], [inline('dir/theirs', '2')]],
    ['the same change', [inline('new', '1'), inline('ours', '1')], [inline('new', '1')]],
    ['other lines', edited('one', '1'), edited('six\n', '6')],
    ['a folder deleted, and added to', [deleted('dir/')], [inline('dir/theirs', 'other')]],
    ['a folder emptied between them', [deleted('dir/a')], [deleted('dir/b')]],
    ['one line', edited('two', 'ours'), edited('two', 'theirs')],
    ['neighbouring lines', edited('two', '2'), edited('three', '3')],
    ['a file changed, and deleted', [deleted('text')], edited('two', '2')],
    ['a file and a folder', [inline('new', '1')], [inline('new/file', '2')]],
    ['two new files', [inline('new', '1')], [inline('new', '2')]],
    ['large files', [inline('a.bin', 'ours')], [inline('a.bin', 'theirs')]],
    ['binary files', [inline('binary', `\0${TEXT}ours`)], [inline('binary', `theirs\0${TEXT}`)]],
  ])("of %s comes out as git's does", async (_, ours, theirs) => {
    const node = await startNode();
    const repo = await newHubRepo(node);
    await repo.commit({
      text: TEXT,
      gone: 'x',
      'dir/a': 'a',
      'dir/b': 'b',
      'a.bin': 'base',
      binary: `\0${TEXT}`,
    });
    const parents = [await repo.commit(theirs, AS_PULL), await repo.commit(ours)].reverse();
    const clone = await cloneOf(node.remote(), '--mirror');
    const byGit = await tryGit(clone, 'merge-tree', '--write-tree', ...parents);

    const { filesWithConflicts } = await repo.ok('GET', '/discussions/1');
    const { status, body } = await repo.call('POST', '/discussions/1/merge');
    await git(clone, 'fetch', '--quiet');
    expect([status, filesWithConflicts.length]).toEqual(byGit.code === 0 ? [200, 0] : [409, 1]);
    if (status === 200) {
      expect(await git(clone, 'log', '-1', '--format=%T %P')).toBe([byGit.stdout, ...parents].join(' '));
    } else {
      expect([await git(clone, 'rev-parse', 'main'), body.error]).toEqual([
        parents[0],
        expect.stringContaining(filesWithConflicts[0]),
      ]);
    }
  });
});

test('pull requests opened at once on two nodes get a number each, and their large files all merge', async () => {
  const node = await startNode();
  const repos = [await newHubRepo(node), hubRepo(await startNode({ store: node.config.store }))];
  const suffixes = ['bin', 'h5', 'pt', 'zip'];
  await Promise.all(
    suffixes.map((suffix, index) => repos[index % 2].commit({ [`a.${suffix}`]: suffix }, AS_PULL)),
  );
  await Promise.all(
    [1, 2, 3, 4].map((number) => repos[number % 2].ok('POST', `/discussions/${number}/merge`)),
  );
  expect((await repos[0].text('.gitattributes')).match(/^\S+/gm).sort()).toEqual(
    suffixes.map((suffix) => `*.${suffix}`),
  );
  expect((await repos[0].ok('GET', '/discussions?status=closed')).count).toBe(4);
});

test('a closed pull request takes no commit and no merge until it is opened again, and a merged one never', async () => {
  const repo = await newHubRepo(await startNode());
  expect(
    await repo.ok('POST', '/discussions', { title: 'Title', description: 'Why', pullRequest: true }),
  ).toMatchObject({ num: 1 });
  const commit = async (path) => (await repo.tryCommit([inline(path, '1')], { to: 'refs%2Fpr%2F1' })).status;
  const post = async (step, body) => (await repo.call('POST', `/discussions/1/${step}`, body)).status;
  expect([await post('status', { status: 'closed' }), await commit('a'), await post('merge')]).toEqual([
    200, 409, 409,
  ]);
  expect([
    await post('status', { status: 'open' }),
    await commit('b'),
    await post('merge', { comment: 'Thanks' }),
  ]).toEqual([200, 200, 200]);
  expect([await post('status', { status: 'open' }), await commit('c'), await post('merge')]).toEqual([
    409, 409, 409,
  ]);

  const { events, changes } = await repo.ok('GET', '/discussions/1');
  expect(events.map(({ data }) => data.status ?? data.latest.raw)).toEqual([
    'Why',
    'closed',
    'open',
    'merged',
    'Thanks',
  ]);
  expect([changes, await repo.paths()]).toEqual([
    { base: 'refs/heads/main', mergeCommitId: (await repo.ok('GET', '')).sha },
    ['b'],
  ]);
  expect((await repo.call('POST', '/discussions', { title: 'Talk', pullRequest: false })).status).toBe(400);
});

test.each(['commit', 'merge'])(
  'a commit that races with the merge is merged or refused, when the %s is held up',
  async (slow) => {
    const [reached, released] = [deferred(), deferred()];
    async function upload(store, ...args) {
      reached.resolve();
      await released.promise;
      return store.upload(...args);
    }
    const node = await startNode();
    const fast = await newHubRepo(node);
    const held = hubRepo(await startNode({ store: node.config.store, wrapStore: overriding({ upload }) }));
    await fast.commit({ first: '1' }, AS_PULL);
    const commit = (repo) => repo.tryCommit([inline('second', '2')], { to: 'refs%2Fpr%2F1' });
    const merge = (repo) => repo.call('POST', '/discussions/1/merge');

    const waiting = (slow === 'commit' ? commit : merge)(held);
    await reached.promise;
    expect((await (slow === 'commit' ? merge : commit)(fast)).status).toBe(200);
    released.resolve();
    expect([(await waiting).status, await fast.paths()]).toEqual(
      slow === 'commit' ? [409, ['first']] : [200, ['first', 'second']],
    );
  },
);

test('pull requests with nothing in them are merged in any order, and take little room in the manifest', async () => {
  const node = await startNode();
  const repo = await newHubRepo(node);
  for (let count = 0; count < 6; count++) {
    await repo.ok('POST', '/discussions', { title: 'x', pullRequest: true });
  }
  for (const number of [3, 1, 6, 2, 5]) await repo.ok('POST', `/discussions/${number}/merge`);
  expect((await repo.ok('GET', '/discussions?status=open')).discussions).toMatchObject([{ num: 4 }]);
  const manifest = join(node.config.store, `repos/${(await repo.ok('GET', ''))._id}/manifest.json`);
  expect(JSON.parse(readFileSync(manifest)).mergedPulls).toEqual([
    [1, 3],
    [5, 6],
  ]);
});

test('someone who may not push to a branch can propose, and cannot merge', async () => {
  const node = await startNode();
  const repo = await newHubRepo(node);
  const bob = hubRepo(node, await newUser(node, 'bob'));
  await repo.ok('PUT', '/collaborators/bob', { role: 'write' });
  await repo.ok('PUT', '/protected-refs', { pattern: 'main', pushers: ['admin'] });
  await bob.commit({ file: '1' }, AS_PULL);
  expect((await bob.call('POST', '/discussions/1/merge')).status).toBe(403);
  expect((await repo.ok('GET', '/discussions?status=open&author=bob')).count).toBe(1);

  const fromPage = clientOf(node, undefined, { Origin: 'https://example.com', 'Content-Type': 'text/plain' });
  expect((await hubRepo(node, fromPage).call('POST', '/discussions/1/merge')).status).toBe(400);
  await repo.ok('POST', '/discussions/1/merge');
});
