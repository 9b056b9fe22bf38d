import { beforeAll, describe, expect, test } from 'vitest';
import { clientOf, createRepo, listedBy } from '../support/api.js';
import { git } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { deleted, hubRepo, newHubRepo, pagesOf } from '../support/hub.js';
import { sha256 } from '../support/lfs.js';
import { commitFile, launchNode, startNode, workTree } from '../support/node.js';
import { blob, commit, tree } from '../support/packs.js';
import { describeEachStore, describeWith, tempDir } from '../support/suites.js';
import { rawPush, ZERO } from '../support/wire.js';

const BASE = '/api/models/admin/repo';
const codeOf = ({ status, headers }) => [status, headers.get('X-Error-Code')];

describeWith('git')('a pushed history', () => {
  const at = { node: undefined, history: '' };
  beforeAll(async () => {
    at.node = await launchNode();
    at.history = await generateHistory(tempDir(), { commits: 150, files: 60, skew: 0 });
    await git(at.history, 'push', '--mirror', at.node.remote());
    return () => at.node.stop();
  });
  const lines = async (...args) => (await git(at.history, ...args)).split('\n');

  test.each([
    ['?recursive=True&limit=7', ['-r', '-t', 'main']],
    ['?limit=1', ['main']],
    ['/src%2Fpart1?recursive=true&limit=2', ['-r', '-t', 'main', 'src/part1/']],
    ['/src/part1/?limit=3', ['main', 'src/part1/']],
  ])('has the tree that git lists, at %s', async (query, args) => {
    const entries = (await pagesOf(clientOf(at.node), `${BASE}/tree/main${query}`)).flat();
    const listed = (await lines('ls-tree', '--format=%(path) %(objectname) %(objectsize)', ...args)).filter(
      (line) => args.length === 1 || !query.includes('part1') || line.startsWith('src/part1/'),
    );
    expect(
      entries.map(({ path, oid, size, type }) => `${path} ${oid} ${type === 'file' ? size : '-'}`),
    ).toEqual(listed);
  });

  test('has the commits that git logs, and the last one for each path', async () => {
    const pages = await pagesOf(clientOf(at.node), `${BASE}/commits/main?limit=40`);
    expect(pages.flat().map(({ id, title }) => `${id} ${title}`)).toEqual(
      await lines('log', '--format=%H %s', 'main'),
    );
    for (const { path, lastCommit } of await hubRepo(at.node).ok('GET', '/tree/main?recursive=1&expand=1')) {
      expect(lastCommit.id, path).toBe(await git(at.history, 'log', '-1', '--format=%H', 'main', '--', path));
    }
  });

  test('resolves branches, tags and ids', async () => {
    const [tag] = await lines('tag', '--list', 'v*');
    const old = await git(at.history, 'rev-parse', 'main~9');
    for (const revision of [
      'HEAD',
      'topic/1',
      'refs/heads/topic/1',
      tag,
      old,
      old.slice(0, 7).toUpperCase(),
    ]) {
      const { sha } = await hubRepo(at.node).ok('GET', `/revision/${encodeURIComponent(revision)}`);
      expect(sha, revision).toBe(await git(at.history, 'rev-parse', `${revision}^{commit}`));
    }
    for (const revision of ['absent', 'f'.repeat(40), await git(at.history, 'rev-parse', 'main^{tree}')]) {
      expect(codeOf(await hubRepo(at.node).call('GET', `/tree/${revision}`))).toEqual([
        404,
        'RevisionNotFound',
      ]);
    }
    expect(codeOf(await hubRepo(at.node).call('GET', '/tree/main/lib/index.txt'))).toEqual([
      404,
      'EntryNotFound',
    ]);
  });
});

describeEachStore('resolve', [], (newLocation) => {
  test('gives the headers that the clients need, on a redirect too, and honours Range', async () => {
    const node = await startNode({ store: newLocation() });
    const repo = await newHubRepo(node);
    const tip = await repo.commit({ 'a.bin': '0123456789', 'page.html': '<script>1</script>' });
    const linked = {
      'x-repo-commit': tip,
      etag: `"${sha256('0123456789')}"`,
      'x-linked-etag': `"${sha256('0123456789')}"`,
      'x-linked-size': '10',
    };
    const head = await repo.resolve('a.bin', { method: 'HEAD', redirect: 'manual' });
    expect([head.status, Object.fromEntries(head.headers)]).toMatchObject([
      200,
      { ...linked, 'content-length': '10' },
    ]);
    const get = await repo.resolve('a.bin', { redirect: 'manual' });
    expect([get.status, Object.fromEntries(get.headers)]).toMatchObject([
      node.config.store.startsWith('s3:') ? 302 : 200,
      linked,
    ]);
    expect(await repo.text('a.bin', { headers: { Range: 'bytes=2-4' } })).toBe('234');

    const page = await repo.resolve('page.html', { headers: { Range: 'bytes=1-6' } });
    expect([page.status, await page.text(), Object.fromEntries(page.headers)]).toMatchObject([
      206,
      'script',
      {
        etag: `"${blob('<script>1</script>').oid}"`,
        'content-type': 'application/octet-stream',
        'x-content-type-options': 'nosniff',
      },
    ]);
    expect(
      (await repo.resolve('page.html', { headers: { 'If-None-Match': page.headers.get('ETag') } })).status,
    ).toBe(304);
    const absent = await repo.resolve('absent', { method: 'HEAD' });
    expect([...codeOf(absent), absent.headers.get('X-Repo-Commit')]).toEqual([404, 'EntryNotFound', tip]);
    expect(codeOf(await hubRepo(node, clientOf(node, null)).resolve('a.bin'))).toEqual([404, 'RepoNotFound']);
  });

  test('takes one store request for a warm HEAD, and sees what another node has committed', async () => {
    const node = await startNode({ store: newLocation() });
    const [repo, other] = [await newHubRepo(node), hubRepo(await startNode({ store: node.config.store }))];
    const first = await repo.commit({ 'a.bin': 'large', small: 'small' });
    await repo.commit({ later: '' });
    for (const [path, at] of [
      ['a.bin', 'main'],
      ['small', first],
      ['absent', 'main'],
    ]) {
      const before = await node.metric('store_requests_total');
      await repo.resolve(path, { method: 'HEAD', at });
      expect((await node.metric('store_requests_total')) - before).toBe(1);
    }
    await other.commit({ small: 'changed' });
    expect(await repo.text('small')).toBe('changed');
  });
});

test('history that was squashed away cannot be read, by id or by cursor', async () => {
  const repo = await newHubRepo(await startNode());
  const old = await repo.commit({ secret: 'gone', other: '1' });
  await repo.commit([deleted('secret')]);
  await repo.ok('POST', '/super-squash/main', { message: 'Clean' });
  expect(codeOf(await repo.resolve('secret', { at: old }))).toEqual([404, 'RevisionNotFound']);
  for (const [method, path, body] of [
    ['GET', `/tree/main?cursor=${old}.AA`],
    ['GET', `/commits/${old.slice(0, 8)}`],
    ['POST', '/branch/back', { startingPoint: old }],
  ]) {
    expect(codeOf(await repo.call(method, path, body))).toEqual([404, 'RevisionNotFound']);
  }
});

test('the pages of a tree are of one commit, under a sub-path and for an awkward folder too', async () => {
  const node = await startNode();
  const repo = await newHubRepo(node);
  await repo.commit({ 'ü #%/a': '', 'ü #%/b': '', 'ü #%/c': '' });
  const path = `${BASE}/tree/main/${encodeURIComponent('ü #%')}?limit=1`;
  const pages = await pagesOf(clientOf(node), path, () => repo.commit({ 'ü #%/bb': '' }));
  expect(pages.flat().map((entry) => entry.path)).toEqual(['ü #%/a', 'ü #%/b', 'ü #%/c']);

  const behind = await startNode({ store: node.config.store, publicUrl: 'https://example.com/git' });
  for (const prefix of ['', '/git']) {
    expect((await clientOf(behind).call('GET', prefix + path)).headers.get('Link')).toMatch(
      `<https://example.com/git${path}&cursor=`,
    );
  }
});

test('a repository with no branch can be read, and committed to', async () => {
  const node = await startNode();
  await createRepo(clientOf(node), 'admin/repo');
  const repo = hubRepo(node);
  expect(await repo.ok('GET', '')).toMatchObject({ sha: null, siblings: [] });
  expect([await repo.ok('GET', '/tree/main'), await repo.ok('GET', '/commits/main')]).toEqual([[], []]);
  expect(codeOf(await repo.resolve('file'))).toEqual([404, 'EntryNotFound']);
  await repo.commit({ file: '1' });
  expect(await repo.paths()).toEqual(['file']);
});

test('a tree that is out of order, with a link and a submodule, can be read and changed', async () => {
  const [node, file] = [await startNode(), blob('content')];
  const root = tree(
    [100644, 'z', file],
    [160000, 'module', { oid: 'a'.repeat(40) }],
    [120000, 'link', file],
    [100644, 'a', file],
  );
  const tip = commit(root);
  await rawPush(node, [[ZERO, tip.oid, 'refs/heads/main']], [tip, root, file]);
  const repo = hubRepo(node);
  expect(await repo.text('a')).toBe('content');
  await repo.commit({ z: 'new', b: 'new' });
  const entries = await repo.ok('GET', '/tree/main?expand=true');
  expect(entries.map(({ path, type, lastCommit }) => [path, type, lastCommit.id === tip.oid])).toEqual([
    ['a', 'file', true],
    ['b', 'file', false],
    ['link', 'file', true],
    ['module', 'directory', true],
    ['z', 'file', false],
  ]);
});

test.each([
  ['/gpt2/resolve/main/config.json', 'RepoNotFound', 'repository not found'],
  ['/api/models/gpt2/revision/main', 'RepoNotFound', 'repository not found'],
  ['/api/collections', null, 'is not offered'],
  ['/oauth/device', null, 'is not offered'],
])('%s is refused in JSON', async (path, code, error) => {
  const response = await clientOf(await startNode()).call('GET', path);
  expect([...codeOf(response), response.body.error]).toEqual([404, code, expect.stringContaining(error)]);
});

test('branches and tags are refused with their cause', async () => {
  const repo = await newHubRepo(await startNode());
  await repo.ok('POST', '/branch/a');
  await repo.ok('POST', '/tag/main', { tag: 'a', message: 'Annotated' });
  for (const [method, path, body, status, error] of [
    ['POST', '/branch/a', {}, 409, 'exists already'],
    ['POST', '/branch/a%2Fb', {}, 400, "'refs/heads/a' exists"],
    ['POST', '/branch/a..b', {}, 400, 'not a valid name'],
    ['POST', '/branch/HEAD', {}, 400, 'not a valid name'],
    ['POST', '/tag/main', { tag: 'a' }, 409, 'exists already'],
    ['POST', '/tag/main', { tag: 'a\ntagger x' }, 400, 'not a valid name'],
    ['DELETE', '/branch/main', undefined, 400, 'deletion of the current branch'],
    ['DELETE', '/tag/absent', undefined, 404, 'there is no tag'],
  ]) {
    expect(await repo.call(method, path, body), path).toMatchObject({
      status,
      body: { error: expect.stringContaining(error) },
    });
  }
  await repo.commit({ file: '1' }, { to: 'a' });
  expect([await repo.paths('a'), await repo.paths('refs%2Fheads%2Fa')]).toEqual([[], ['file']]);
});

describe('a card', () => {
  const CARD =
    '---\nlicense: mit\nlanguage: [no]\ntags:\n- café\n- 7\ndatasets: a/b\ncreated: 2020-01-31\n---\n# Title\n---\n';
  const utf16 = Buffer.from(`\ufeff${CARD}`, 'utf16le');

  test.each([
    ['UTF-8', CARD],
    ['CRLF and a byte-order mark', `\ufeff${CARD.replaceAll('\n', '\r\n')}`],
    ['CR', CARD.replaceAll('\n', '\r')],
    ['stray blanks', `\n${CARD.replaceAll('---', '--- ')}`],
    ['UTF-16LE', utf16],
    ['UTF-16BE', Buffer.from(utf16).swap16()],
    ['Windows-1252', Buffer.from(CARD, 'latin1')],
  ])('in %s gives its data and tags', async (_, content) => {
    const repo = await newHubRepo(await startNode());
    await repo.commit({ 'README.md': content });
    expect(await repo.ok('GET', '')).toMatchObject({
      cardData: {
        license: 'mit',
        language: ['no'],
        tags: ['café', '7'],
        datasets: 'a/b',
        created: '2020-01-31',
      },
      tags: ['café', '7', 'no', 'dataset:a/b', 'license:mit'],
    });
  });

  test('may use anchors and merge keys, and always has a list for its tags', async () => {
    const repo = await newHubRepo(await startNode());
    await repo.commit({
      'README.md': `---\ntags: 5\nbase: &b {x: 1}\nmerged: {<<: *b}\nmany: [${'*b, '.repeat(200)}]\n---\n`,
    });
    expect((await repo.ok('GET', '')).cardData).toMatchObject({
      tags: ['5'],
      merged: { x: 1 },
      many: { length: 200 },
    });
  });

  test.each([
    ['---\na: 1\nb: [\n---\n', 'not valid YAML'],
    ['---\n- a list\n---\n', 'must be lines such as'],
    ['---\na: &a [*a]\n---\n', 'not valid YAML'],
  ])('%j is refused by the check, and is no card if it is committed', async (content, message) => {
    const node = await startNode();
    const repo = await newHubRepo(node);
    const { status, body } = await clientOf(node).call('POST', '/api/validate-yaml', { content });
    expect([status, body.errors]).toEqual([400, [{ message: expect.stringContaining(message) }]]);
    await repo.commit({ 'README.md': content });
    expect(await repo.ok('GET', '')).not.toHaveProperty('cardData');
  });
});

describeWith('git')('a listing', () => {
  test("filters by the tags of the default branch's card, however that changes, and reads no repository for it", async () => {
    const [node, work] = [await startNode(), await workTree()];
    const other = await startNode({ store: node.config.store });
    const tagged = (tag) => listedBy(clientOf(other), `/api/datasets?filter=${tag}`);
    await commitFile(work, 'README.md', '---\nlanguage: en\n---\n');
    await git(work, 'push', node.remote('datasets/admin/data'), 'main', 'main:english');
    expect(await tagged('language:en')).toEqual(['admin/data']);

    await commitFile(work, 'README.md', '---\nlanguage: de\n---\n');
    await git(work, 'push', node.remote('datasets/admin/data'), 'main');
    expect([await tagged('language:en'), await tagged('language:de')]).toEqual([[], ['admin/data']]);
    await clientOf(node).ok('PUT', '/api/datasets/admin/data/settings', { defaultBranch: 'english' });
    const before = await other.metric('store_requests_total');
    expect(await tagged('language:en')).toEqual(['admin/data']);
    expect((await other.metric('store_requests_total')) - before).toBe(16);
  });

  test('sorts by time, across pages, and adds what is asked for', async () => {
    const node = await startNode();
    const repos = [
      await newHubRepo(node, 'admin/b'),
      await newHubRepo(node, 'admin/c'),
      await newHubRepo(node, 'admin/a'),
    ];
    const sha = await repos[1].commit({ 'README.md': '---\nlicense: mit\n---\n' });
    const order = async (query) =>
      (await pagesOf(clientOf(node), `/api/models?limit=1&${query}`)).map(([{ id }]) => id.at(-1)).join('');
    const queries = ['sort=likes', 'sort=createdAt', 'sort=createdAt&direction=1', 'sort=lastModified'];
    expect(await Promise.all(queries.map(order))).toEqual(['abc', 'acb', 'bca', 'cab']);
    expect(await clientOf(node).ok('GET', '/api/models?search=admin/c&full=True')).toMatchObject([
      { sha, cardData: { license: 'mit' }, siblings: [{ rfilename: 'README.md' }] },
    ]);
  });
});
