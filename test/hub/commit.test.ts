import { chmodSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { clientOf, createRepo, newUser } from '../support/api.js';
import { git, mustRun } from '../support/git.js';
import { deleted, hubRepo, inline, lfsFile, newHubRepo } from '../support/hub.js';
import { adminLfs, follow, lfsObject, lfsUser, pointerTo, sha256 } from '../support/lfs.js';
import { cloneOf, commitFile, startNode, workTree } from '../support/node.js';
import { snapshot } from '../support/packs.js';
import { describeEachStore, describeWith, newBucketLocation } from '../support/suites.js';
import { rawPush, ZERO } from '../support/wire.js';

const TRACKED = 'filter=lfs diff=lfs merge=lfs -text';
const refusal = (status, message) => ({ status, body: { error: expect.stringContaining(message) } });

/** Clones without the large files, pulls them, and has git look at every file again. Returns those that are in LFS. */
async function expectCleanClone(node, files) {
  const clone = await lfsUser({ env: { GIT_LFS_SKIP_SMUDGE: '1' } }).clone(node.remote());
  const isPointer = (path) =>
    readFileSync(join(clone.cwd, path), 'latin1').startsWith('version https://git-lfs');
  const pointers = Object.keys(files).filter(isPointer);
  await clone.git('lfs', 'pull');
  for (const [path, content] of Object.entries(files)) {
    expect(await clone.oidOf(path), path).toBe(sha256(content));
  }
  await clone.git('add', '--renormalize', '.');
  expect((await clone.git('status', '--porcelain')).stdout).toBe('');
  await clone.git('fsck', '--strict');
  return pointers;
}

describeWith('lfs')('a commit with large files', () => {
  async function start() {
    const node = await startNode();
    const repo = await newHubRepo(node);
    await repo.ok('PUT', '/settings', { lfs_threshold_bytes: 200 });
    return { node, repo, large: (seed) => `${seed}\r\n`.padEnd(200, '.') };
  }

  test('clones small and clean, whatever their names, and leaves their small look-alikes alone', async () => {
    const { node, repo, large } = await start();
    const awkward = [
      'a b',
      'tab\there',
      '#hash',
      '!bang',
      'star*',
      'wh?t',
      '[ab]',
      'back\\slash',
      '"quoted"',
      'ü/名',
      'space at end ',
      '-dash',
      'new\nline',
      'top',
      'UPPER.BIN',
    ];
    const alike = ['a\tb', 'starry', 'what', 'a', 'deep/top', 'backslash'];
    const files = Object.fromEntries([
      ...awkward.map((path) => [path, large(path)]),
      ...alike.map((path) => [path, 'small']),
      ['small.bin', 'by suffix'],
      ['empty.bin', ''],
    ]);
    await repo.commit(files);
    expect(await expectCleanClone(node, files)).toEqual([...awkward, 'small.bin']);
    for (const [path, content] of Object.entries(files)) expect(await repo.text(path), path).toBe(content);
  });

  test('covers a suffix with one line, unless git has pushed a raw file with it', async () => {
    const node = await startNode();
    const work = await workTree();
    await commitFile(work, 'old/raw.bin', 'raw');
    await git(work, 'push', node.remote(), 'main');
    const files = { 'a.bin': '1', 'a.pt': '2', 'deep/b.pt': '3' };
    await hubRepo(node).commit(files);
    expect(await hubRepo(node).text('.gitattributes')).toBe(`/a.bin ${TRACKED}\n*.pt ${TRACKED}\n`);
    await expectCleanClone(node, { ...files, 'old/raw.bin': 'raw' });
  });

  test.each([
    ['with no last newline', '*.txt -diff'],
    ['with CRLF and a byte-order mark', '\ufeff*.txt -diff\r\n'],
    ['in UTF-16', Buffer.from('\ufeff*.txt -diff\r\n', 'utf16le')],
    ['that turns LFS off', '* -filter\n'],
  ])('keeps its pointers covered under a new .gitattributes %s', async (_, attributes) => {
    const { node, repo, large } = await start();
    const files = { 'a.bin': '1', 'sub/big': large(1), 'sub/later': large(2) };
    await repo.commit({ 'a.bin': files['a.bin'], 'sub/big': files['sub/big'] });
    await repo.commit({ '.gitattributes': attributes, 'sub/.gitattributes': attributes });
    await repo.commit({ 'sub/later': files['sub/later'] });
    expect(await expectCleanClone(node, files)).toEqual(Object.keys(files));
    await repo.commit([deleted('.gitattributes'), deleted('sub/.gitattributes')]);
    expect(await expectCleanClone(node, files)).toEqual(Object.keys(files));
  });

  test('leaves raw files out of LFS when a new .gitattributes would cover them, and keeps both kinds right in a merge', async () => {
    const { node, repo } = await start();
    await repo.commit({ 'old.csv': '1', 'a.bin': '2' });
    await repo.commit({ 'new/b.bin': '3', 'new/raw.csv': '4' }, { to: 'main?create_pr=1' });
    await repo.commit([
      deleted('a.bin'),
      inline('.gitattributes', `*.csv ${TRACKED}\n`),
      inline('in-lfs.csv', '5'),
    ]);
    await repo.ok('POST', '/discussions/1/merge');
    const files = { 'old.csv': '1', 'new/b.bin': '3', 'new/raw.csv': '4', 'in-lfs.csv': '5' };
    expect(await expectCleanClone(node, files)).toEqual(['new/b.bin', 'in-lfs.csv']);
  });

  test('goes by .gitattributes as the commit leaves it, and never puts that in LFS', async () => {
    const { node, repo } = await start();
    const files = {
      'a.csv': 'small',
      '.gitattributes': `*.csv ${TRACKED}\n${'# a long comment\n'.repeat(20)}`,
    };
    await repo.commit(files);
    expect(await expectCleanClone(node, files)).toEqual(['a.csv']);
    const { files: modes } = await repo.ok('POST', '/preupload/main', {
      files: [
        { path: 'b.csv', size: 1 },
        { path: 'c.csv', size: 0 },
        { path: '.gitattributes', size: 999 },
      ],
    });
    expect(modes.map(({ uploadMode }) => uploadMode)).toEqual(['lfs', 'regular', 'regular']);
  });
});

describeWith('git')('a commit', () => {
  test('gives the tree that git makes of the same changes', async () => {
    const [node, work] = [await startNode(), await workTree()];
    await git(work, 'push', node.remote(), 'main');
    const repo = hubRepo(node);
    // Git sorts a folder as if its name ended in a slash, which comes between these.
    const path = fc
      .array(fc.constantFrom('a', 'a.b', 'a0', 'a-', 'b'), { minLength: 1, maxLength: 3 })
      .map((names) => names.join('/'));
    const files = new Set(['README']);
    for (const paths of fc.sample(fc.array(path, { minLength: 1, maxLength: 6 }), 25)) {
      const [lines, index] = [[], []];
      for (const each of paths) {
        const under = [...files].filter((file) => file.startsWith(`${each}/`));
        const inTheWay = [...files].filter((file) => `${each}/`.startsWith(`${file}/`));
        lines.push(...(under.length > 0 ? [deleted(`${each}/`)] : inTheWay.map(deleted)));
        for (const file of [...under, ...inTheWay]) {
          files.delete(file);
          index.push(`0 ${'0'.repeat(40)}\t${file}`);
        }
        if (inTheWay.includes(each)) continue;
        files.add(each);
        lines.push(inline(each, 'first\n'));
        index.push(`100644 9c59e24b8393179a5d712de4f990178df5734d99\t${each}`);
      }
      await repo.commit(lines);
      await mustRun('git', ['update-index', '--index-info'], { cwd: work, input: `${index.join('\n')}\n` });
      await git(work, 'fetch', '--quiet', node.remote(), 'main');
      expect(await git(work, 'rev-parse', 'FETCH_HEAD^{tree}')).toBe(await git(work, 'write-tree'));
    }
  });

  test('brings only the trees along its path, keeps a mode, and has its author and message', async () => {
    const [node, work] = [await startNode(), await workTree()];
    await commitFile(work, 'other/file', 'untouched');
    await commitFile(work, 'a/b/run', 'old');
    chmodSync(join(work, 'a/b/run'), 0o755);
    await commitFile(work, 'a/b/run', 'old');
    await git(work, 'push', node.remote(), 'main');
    const oid = await hubRepo(node).commit(
      { 'a/b/run': 'new' },
      { summary: 'Süm', description: 'Why\n\nand how' },
    );

    const { _id } = await hubRepo(node).ok('GET', '');
    expect(
      JSON.parse(readFileSync(join(node.config.store, `repos/${_id}/manifest.json`))).packs.at(-1).objects,
    ).toBe(1 + 3 + 1);
    const clone = await cloneOf(node.remote());
    expect(await git(clone, 'log', '-1', '--format=%H %an%n%B')).toBe(`${oid} admin\nSüm\n\nWhy\n\nand how`);
    expect(await git(clone, 'ls-tree', 'HEAD', 'a/b/run')).toMatch(/^100755/);
    expect(await hubRepo(node).commit({ 'a/b/run': 'new' })).toBe(oid);
  });
});

describeEachStore('commits at once', [], (newLocation) => {
  test('all land, through two nodes, but of those on one parent only one', async () => {
    const node = await startNode({ store: newLocation() });
    const repos = [await newHubRepo(node), hubRepo(await startNode({ store: node.config.store }))];
    const names = Array.from({ length: 12 }, (_, index) => `file-${index}${index % 3 ? '' : '.bin'}`);
    await Promise.all(names.map((name, index) => repos[index % 2].commit({ [name]: name })));
    expect(await repos[0].paths()).toEqual(['.gitattributes', ...names.toSorted()]);
    const commits = await repos[1].ok('GET', '/commits/main');
    expect(commits).toHaveLength(13);

    const tries = names
      .slice(0, 4)
      .map((name, index) =>
        repos[index % 2].tryCommit([deleted(name)], { parentCommit: commits[0].id.slice(0, 7) }),
      );
    expect((await Promise.all(tries)).map(({ status }) => status).sort()).toEqual([200, 412, 412, 412]);
  });
});

describe('a commit is refused, and changes nothing', () => {
  test.each([
    ...[
      '../x',
      '/x',
      'a//b',
      'a/',
      '',
      '.git/config',
      'a/.GIT/x',
      'git~1/x',
      '.git. /x',
      'a\\.git\\x',
      '.g\u200cit/x',
      'a\0b',
      '\ud800',
      'x'.repeat(256),
    ].map((path) => [[inline(path, 'x')], 400, 'not a valid path']),
    [[inline('file/under', 'x')], 400, "'file' is a file"],
    [[inline('folder', 'x')], 400, "'folder' is a folder"],
    [[inline('new', 'x'), deleted('absent')], 404, "there is no file 'absent'"],
    [[deleted('folder')], 404, "there is no file 'folder'"],
    [[deleted('file/')], 404, "there is no folder 'file'"],
    [[deleted('/')], 404, 'there is no folder'],
    [
      [{ key: 'file', value: { path: 'x', encoding: 'base64', content: 'not*base64' } }],
      400,
      'not valid base64',
    ],
    [[{ key: 'rename', value: {} }], 400, 'invalid line 2'],
    [[lfsFile('x', lfsObject(10))], 400, 'has not been uploaded'],
    [[inline('x', pointerTo(lfsObject('absent')))], 400, 'has not been uploaded'],
    [[lfsFile('x', { oid: '../x', size: 1 })], 400, 'not a valid oid'],
  ])('for %j', async (lines, status, message) => {
    const repo = await newHubRepo(await startNode());
    const tip = await repo.commit({ file: '1', 'folder/file': '2' });
    expect(await repo.tryCommit(lines)).toMatchObject(refusal(status, message));
    expect(await repo.tryCommit(lines, { to: 'main?create_pr=1' })).toMatchObject(refusal(status, message));
    expect([(await repo.ok('GET', '')).sha, (await repo.ok('GET', '/discussions')).count]).toEqual([tip, 0]);
  });

  test('for a broken body, or for what is no branch', async () => {
    const node = await startNode();
    const repo = await newHubRepo(node);
    await repo.ok('POST', '/tag/main', { tag: 'v1' });
    expect(await repo.post('commit/main', '')).toMatchObject(refusal(400, 'must begin with a header'));
    expect(await repo.post('commit/main', '{"key":"header","value":{"summary":"x"}}\n{"key":')).toMatchObject(
      refusal(400, 'line 2 of the body is not valid JSON'),
    );
    expect(await repo.call('POST', '/commit/main', {})).toMatchObject(refusal(400, 'application/x-ndjson'));
    expect(await repo.tryCommit([], { summary: 'a\0b' })).toMatchObject(refusal(400, 'NUL'));
    expect(await repo.tryCommit([], { to: 'v1' })).toMatchObject(refusal(400, "'v1' is not a branch"));
    expect((await repo.tryCommit([], { to: 'absent' })).headers.get('X-Error-Code')).toBe('RevisionNotFound');
    expect(await repo.post('commit/main', 'x'.repeat(49 * 2 ** 20))).toMatchObject(
      refusal(413, 'cannot come inline'),
    );
    expect(node.scratchFiles()).toEqual([]);
  });

  test('by a protected branch or a quota, as a push is', async () => {
    const node = await startNode();
    const repo = await newHubRepo(node);
    await repo.ok('PUT', '/protected-refs', { pattern: 'main' });
    await repo.commit({ file: '1' });
    expect(await repo.call('POST', '/super-squash/main', {})).toMatchObject(
      refusal(403, 'forced updates are not allowed'),
    );
    await repo.ok('PUT', '/protected-refs', { pattern: 'main', pushers: [] });
    expect(await repo.tryCommit([inline('file', '2')])).toMatchObject(
      refusal(403, 'admin may not push here'),
    );

    await repo.ok('DELETE', '/protected-refs?pattern=main');
    await clientOf(node).ok('PUT', '/api/quota/admin', { quotaBytes: 1000 });
    for (const path of ['raw', 'in-lfs.bin']) {
      expect(await repo.tryCommit([inline(path, lfsObject(1000).bytes)])).toMatchObject(
        refusal(413, 'quota exceeded'),
      );
    }
    expect(
      await repo.call('POST', '/preupload/main', { files: [{ path: 'a.bin', size: 1000 }] }),
    ).toMatchObject(refusal(413, 'quota exceeded'));
    expect(await repo.paths()).toEqual(['file']);
  });
});

test("an lfsFile line gains an object that its sender can read elsewhere, and not another's", async () => {
  const [node, open, secret] = [await startNode(), lfsObject(10), lfsObject(10)];
  await createRepo(clientOf(node), 'admin/open', { private: false });
  await adminLfs(node, 'admin/open').upload(open);
  await adminLfs(node, 'admin/secret').upload(secret);
  const alice = await newUser(node, 'alice');
  await createRepo(alice, 'alice/repo');
  const repo = hubRepo(node, alice, 'alice/repo');

  await repo.commit([lfsFile('open', open)]);
  const pushed = snapshot(pointerTo(secret));
  await rawPush(node, [[ZERO, pushed.oid, 'refs/heads/pushed']], pushed.objects, { name: 'alice/repo' });
  expect(sha256(Buffer.from(await (await repo.resolve('open')).arrayBuffer()))).toBe(open.oid);
  expect(await repo.tryCommit([lfsFile('secret', secret)])).toMatchObject(
    refusal(400, 'has not been uploaded'),
  );
  expect(await repo.tryCommit([lfsFile('open', { ...open, size: 11 })])).toMatchObject(
    refusal(400, 'has 10 bytes, not 11'),
  );
  expect([
    (await repo.resolve('file', { at: 'pushed' })).status,
    await repo.text('file', { at: 'pushed', form: 'raw' }),
  ]).toEqual([404, pointerTo(secret)]);
  expect((await alice.ok('GET', '/api/quota/alice')).pendingBytes).toBe(0);
});

test('preupload does not hold the quota against a file that may be stored already', async () => {
  const [node, file] = [await startNode({ defaultQuota: 5000 }), lfsObject(3000)];
  const repo = await newHubRepo(node);
  await adminLfs(node).upload(file);
  const ask = async (size) =>
    (await repo.call('POST', '/preupload/main', { files: [{ path: 'a.bin', size }] })).status;
  expect([await ask(3000), await ask(2999)]).toEqual([200, 413]);
});

describeWith('ceph')('an upload that was never verified', () => {
  test('is checked by the commit', async () => {
    const [node, file] = [await startNode({ store: newBucketLocation() }), lfsObject(10)];
    const repo = await newHubRepo(node);
    await follow('PUT', (await adminLfs(node).ask('upload', file)).actions.upload.href, Buffer.alloc(10));
    expect(await repo.tryCommit([lfsFile('a', file)])).toMatchObject(
      refusal(400, "cannot commit 'a': wrong hash"),
    );
  });
});

describeWith('git')('preupload', () => {
  test('ignores what git would', async () => {
    const [repo, work] = [await newHubRepo(await startNode()), await workTree()];
    const rules =
      '\ufeff*.log\r\n!keep.log\r\n# note\r\n/top\r\nbuild/\r\n!build/keep\r\ndocs/**/*.tmp\r\n\\#hash\r\nspace\\ \r\ntrail  \r\n';
    const paths = [
      'a.log',
      'd/a.log',
      'keep.log',
      'top',
      'd/top',
      'build',
      'd/build/x',
      'build/keep',
      'docs/a.tmp',
      'docs/a/b/c.tmp',
      'a.tmp',
      '#hash',
      '# note',
      'space ',
      'space',
      'trail',
    ];
    await commitFile(work, '.gitignore', rules);
    const expected = (
      await mustRun('git', ['check-ignore', '-z', '--stdin'], { cwd: work, input: paths.join('\0') })
    ).stdout
      .split('\0')
      .filter(Boolean);
    async function ignored(gitIgnore) {
      const { files } = await repo.ok('POST', '/preupload/main', {
        files: paths.map((path) => ({ path, size: 1 })),
        gitIgnore,
      });
      return files.filter(({ shouldIgnore }) => shouldIgnore).map(({ path }) => path);
    }
    expect(await ignored(rules)).toEqual(expected);
    await repo.commit({ '.gitignore': Buffer.from(rules, 'utf16le'), 'a.log': 'tracked' });
    expect(await ignored(undefined)).toEqual(expected.slice(1));
  });
});
