import { randomBytes } from 'node:crypto';
import { chmodSync, mkdirSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { git, mustRun, run } from '../support/git.js';
import { AUTHORIZED, workTree } from '../support/node.js';
import { blob, commit, tree } from '../support/packs.js';
import { describeWith, tempDir } from '../support/suites.js';
import { launchEveryTransport } from '../support/transports.js';
import { band, pkt, post, rawPush, ZERO } from '../support/wire.js';

const FILES = {
  '.gitattributes':
    'ignored export-ignore\n*.secret export-ignore\nversion export-subst\n*.bat text eol=crlf\n*.auto text=auto eol=crlf\nid ident\n',
  version:
    '$Format:%H %h %T %t %P%n%an <%ae> %ad|%aD|%ai|%aI|%at|%as %cn %ci%d %D %s %% %Q$ $Format:unclosed',
  id: '$Id$ and $Id: old $',
  'run.bat': 'one\ntwo\r\n',
  'text.auto': 'one\ntwo\n',
  'binary.auto': 'one\n\0two\n',
  'ignored/file': 'left out',
  'only/this.secret': 'left out',
  'docs/.gitattributes': 'kept.secret -export-ignore\n',
  'docs/kept.secret': 'kept',
  'docs/naïve name.md': 'text',
  'docs/empty': '',
  'docs/same': 'text',
  script: '#!/bin/sh\n',
  large: randomBytes(9_000_000),
  [`${'folder/'.repeat(18)}split`]: 'fits with a prefix',
  [`long/${'n'.repeat(150)}`]: 'needs a pax header',
};

describeWith(
  'git',
  'ssh',
  'unzip',
)('archives', () => {
  const at = { lab: undefined, work: '', name: '', theirs: '' };
  beforeAll(async () => {
    at.lab = await launchEveryTransport();
    at.work = await workTree();
    for (const [name, content] of Object.entries(FILES)) {
      mkdirSync(dirname(join(at.work, name)), { recursive: true });
      writeFileSync(join(at.work, name), content);
    }
    chmodSync(join(at.work, 'script'), 0o755);
    symlinkSync('README', join(at.work, 'link'));
    symlinkSync('far/'.repeat(40), join(at.work, 'long-link'));
    await git(at.work, 'add', '.');
    await git(at.work, 'update-index', '--add', '--cacheinfo', `160000,${'e'.repeat(40)},module`);
    await git(at.work, 'commit', '-m', 'A subject\nof two lines\n\nA body', '--date=1600000000 -0330');
    await git(at.work, 'tag', '-am', 'Tag', 'v1');
    await git(at.work, 'branch', 'v1', 'main~1');
    await git(at.work, 'branch', 'release/1');
    Object.assign(at, await at.lab.twins(at.work));
  });
  afterAll(() => at.lab.node.stop());

  const remote = (url, ...args) =>
    run('git', ['archive', `--remote=${url}`, ...args], { env: at.lab.identity.env });
  const download = (file) => fetch(`${at.lab.node.url}/${at.name}/archive/${file}`);

  /** Names, modes, targets and contents of what an archive unpacks to. */
  async function unpacked(bytes, kind) {
    const [file, cwd] = [join(tempDir(), 'archive'), tempDir()];
    writeFileSync(file, bytes);
    await (kind === 'zip'
      ? mustRun('unzip', ['-q', file], { cwd, env: { LC_ALL: 'C.UTF-8' } })
      : mustRun('tar', ['xf', file], { cwd }));
    const listing =
      "find . -printf '%p %y %l\\n' -type f -exec sha1sum {} + | sort; find . -type f -perm -u+x";
    return (await mustRun('sh', ['-c', listing], { cwd })).stdout.split('\n');
  }

  describe.each(['ssh', 'git'])('git archive --remote over %s', (transport) => {
    const both = (...args) =>
      Promise.all([at.lab.urls[transport](at.name), at.theirs].map((url) => remote(url, ...args)));

    test.each([
      'HEAD',
      '--prefix=top/ v1',
      '--prefix=x- refs/heads/v1',
      'main docs script',
      'main *.md only ignored/file',
      '-v main -- .',
    ])('the tar of %s is that of C git, byte for byte', async (line) => {
      const [ours, theirs] = await both(...line.split(' '));
      expect([ours.code, theirs.code, ours.stderr.replace(/\s+/g, '')]).toEqual([0, 0, '']);
      expect(await unpacked(ours.bytes)).toEqual(await unpacked(theirs.bytes));
      expect(ours.bytes.equals(theirs.bytes)).toBe(true);
    });

    test.each(['--format=tar.gz main', '--format=zip --prefix=p/ -9 main', '--format=zip -0 main:docs'])(
      '%s unpacks as that of C git does',
      async (line) => {
        const [ours, theirs] = await both(...line.split(' '));
        const kind = line.includes('zip') ? 'zip' : 'tar';
        expect(await unpacked(ours.bytes, kind)).toEqual(await unpacked(theirs.bytes, kind));
      },
    );

    test.each([
      ['absent', "no such ref: 'absent'"],
      ['main absent', "pathspec 'absent' did not match any files"],
      ['main:absent', "there is no folder 'absent'"],
      ['--format=zip --prefix=a\\b/ main', "a zip file cannot hold the name 'a\\b/'"],
      ['--format=rar main', "unknown archive format 'rar'"],
      ['--add-file=/etc/passwd main', 'unsupported option'],
    ])('%s is refused with its cause', async (line, message) => {
      expect(await remote(at.lab.urls[transport](at.name), ...line.split(' '))).toMatchObject({
        code: 1,
        stderr: expect.stringContaining(message),
      });
    });
  });

  test('over HTTP, a newer git gets the same, and so does a download', async () => {
    const theirs = (await remote(at.theirs, '--prefix=twin0-release-1/', 'release/1')).bytes;
    const args = ['argument --prefix=twin0-release-1/', 'argument release/1'].map(pkt).join('');
    expect(
      band(await post(at.lab.node, 'git-upload-archive', `${args}0000`, { name: at.name }), 1) ===
        theirs.toString('latin1'),
    ).toBe(true);

    const response = await download('release/1.tar.gz');
    expect(response.headers.get('Content-Disposition')).toBe('attachment; filename="twin0-release-1.tar.gz"');
    expect(gunzipSync(await response.arrayBuffer()).equals(theirs)).toBe(true);
    expect(await unpacked(Buffer.from(await (await download('release/1.zip')).arrayBuffer()), 'zip')).toEqual(
      await unpacked(theirs),
    );
    expect((await download(`${await git(at.work, 'rev-parse', 'main~1')}.tar`)).status).toBe(200);
    for (const file of ['absent.zip', 'main.rar', `${'f'.repeat(40)}.zip`]) {
      expect((await download(file)).status).toBe(404);
    }
  });

  test.each(['tar', 'tar.gz', 'zip'])(
    'a HEAD request for a %s, or a download that is dropped, leaves nothing running',
    async (format) => {
      const url = `${at.lab.node.url}/${at.name}/archive/main.${format}`;
      expect((await fetch(url, { method: 'HEAD' })).status).toBe(200);
      await (await fetch(url)).body.cancel();
      await expect.poll(at.lab.node.scratchFiles).toEqual([]);
    },
  );

  test('a converted file takes scratch space once, however many names it has', async () => {
    const { node } = at.lab;
    const [text, attributes] = [blob('line\n'.repeat(200_000)), blob('* text eol=crlf')];
    const root = tree(
      [100644, '.gitattributes', attributes],
      ...Array.from({ length: 100 }, (_, index) => [100644, `${100 + index}`, text]),
    );
    await rawPush(
      node,
      [[ZERO, commit(root).oid, 'refs/heads/main']],
      [commit(root), root, text, attributes],
      { name: 'admin/copies' },
    );
    const response = await fetch(`${node.url}/admin/copies/archive/main.tar`, { headers: AUTHORIZED });
    expect(statSync(join(node.config.cache, 'scratch', node.scratchFiles()[0])).size).toBe(
      1_200_000 + attributes.bytes.length,
    );
    await response.body.cancel();
  });

  test('a tree that would unpack outside its folder, or without end, is refused', async () => {
    const { node } = at.lab;
    const levels = [tree([100644, 'file', blob('x')])];
    while (levels.length <= 40) levels.push(tree([40000, 'a', levels.at(-1)], [40000, 'b', levels.at(-1)]));
    const outside = tree([40000, '..', levels[0]]);
    const tips = { escape: commit(outside), bomb: commit(levels.at(-1)) };
    const commands = Object.entries(tips).map(([name, { oid }]) => [ZERO, oid, `refs/heads/${name}`]);
    await rawPush(node, commands, [...Object.values(tips), outside, ...levels, blob('x')], {
      name: 'admin/odd',
    });
    const said = async (name) =>
      (await fetch(`${node.url}/admin/odd/archive/${name}.tar`, { headers: AUTHORIZED })).text();
    expect(await said('escape')).toMatch("invalid path '..'");
    expect(await said('bomb')).toMatch('an archive can have 1000000 files');
  });
});
