import { expect, test } from 'vitest';
import { clientOf, createRepo } from '../support/api.js';
import { openPage, PASSWORD, visitorOf } from '../support/browser.js';
import { person } from '../support/client.js';
import { overriding, startNode } from '../support/node.js';
import { committer, safetensors } from '../support/showcase.js';
import { describeWith } from '../support/suites.js';

const REPO = '/admin/repo';
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
/** Each gives a text's bytes. */
const SAVED_AS = {
  'UTF-16': utf16,
  'UTF-16, big end first, with CRLF': (text) => utf16(text.replaceAll('\n', '\r\n')).swap16(),
  'UTF-8 with a byte-order mark and CRLF': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`),
  'UTF-8 with CR': (text) => Buffer.from(text.replaceAll('\n', '\r')),
  'Windows-1252': (text) => Buffer.from(text, 'latin1'),
};

async function newRepo(settings) {
  const node = await startNode(settings);
  await clientOf(node).ok('PUT', '/api/users/admin/password', { password: PASSWORD });
  await createRepo(clientOf(node), 'admin/repo', { private: false });
  return { node, commit: committer(node, `models${REPO}`), admin: await visitorOf(node.url).signIn('admin') };
}

const seenIn = ({ html }) => /"seen" value="(\w+)"/.exec(html)[1];

test.each(Object.entries(SAVED_AS))(
  'text saved as %s reads correctly, and an edit keeps it so',
  async (_, encode) => {
    const { node, commit, admin } = await newRepo();
    const card = (word) => `---\nlicense: ${word}\n---\n# Caf\xe9\n`;
    await commit('Begin', { 'README.md': encode(card('mit')) });
    const { html, text } = await admin.send(REPO);
    expect([html, text]).toEqual([
      expect.stringContaining('>Café</h1>'),
      expect.stringContaining('licensemit'),
    ]);

    const form = await admin.send(`${REPO}/edit/main/README.md`);
    expect(form.text).toContain(card('mit'));
    await admin.post(`${REPO}/edit/main/README.md`, {
      action: 'commit',
      seen: seenIn(form),
      content: card('bsd').replaceAll('\n', '\r\n'),
    });
    expect(Buffer.from(await (await fetch(`${node.url}${REPO}/raw/main/README.md`)).arrayBuffer())).toEqual(
      encode(card('bsd')),
    );
    expect((await admin.send(`${REPO}/commit/main`)).text).toMatch(/license: mit.*\+.*license: bsd.*# Café/s);
  },
);

test('an edit changes no byte unasked', async () => {
  const { node, commit, admin } = await newRepo();
  const old = Buffer.from('\x93a\x94 \x80\x81\n', 'latin1');
  await commit('Begin', { old, mixed: 'a\r\nb\n' });
  const form = await admin.send(`${REPO}/edit/main/old`);
  expect(form.text).toContain('“a” €');
  const add = (more) =>
    admin.post(`${REPO}/edit/main/old`, {
      action: 'commit',
      seen: seenIn(form),
      content: `“a” €\x81\r\n${more}`,
    });
  expect(await add('日')).toMatchObject({
    status: 400,
    text: expect.stringMatching(/Windows-1252 has no '日'.*€/s),
  });
  await add('–');
  expect(Buffer.from(await (await fetch(`${node.url}${REPO}/raw/main/old`)).arrayBuffer())).toEqual(
    Buffer.from([...old, 0x96]),
  );
  expect(form.text).not.toContain('more than one way');
  expect((await admin.send(`${REPO}/edit/main/mixed`)).text).toContain('more than one way');
});

test("what was typed outlives its file, its session and its pull request's merge", async () => {
  const { node, commit, admin } = await newRepo();
  await commit('Begin', { 'folder/file': 'one' });
  const edit = { action: 'commit', seen: '1'.repeat(40), content: 'my long text' };
  const refused = await admin.post(`${REPO}/edit/main/gone`, edit);
  expect(refused.text).toMatch(/has deleted this file.*my long text/s);
  await admin.post(`${REPO}/edit/main/gone`, { ...edit, seen: '' });
  expect((await admin.send(`${REPO}/raw/main/gone`)).text).toBe('my long text');
  expect((await admin.send(`${REPO}/delete/main/folder`)).text).toContain('is a folder');

  await commit('Propose', { file: 'proposed' }, '?create_pr=1');
  const signedOut = visitorOf(node.url);
  for (const [path, fields] of [
    ['edit/main/gone', edit],
    ['discussions/1', { action: 'comment', comment: 'my long text' }],
  ]) {
    expect((await signedOut.post(`${REPO}/${path}`, fields)).text).toMatch(
      /session has ended.*not saved.*my long text/s,
    );
  }
  const [, tip] = /"tip" value="(\w+)"/.exec((await admin.send(`${REPO}/discussions/1`)).html);
  await admin.post(`${REPO}/discussions/1`, { action: 'merge', tip, comment: 'With thanks' });
  expect((await admin.send(`${REPO}/discussions/1`)).text).toMatch(/admin merged this.*With thanks/s);
});

test("an edit does not overwrite another's, a merge takes only what was seen, and what was typed is kept", async () => {
  const { commit, admin } = await newRepo();
  await commit('Begin', { file: 'one' });
  const seen = seenIn(await admin.send(`${REPO}/edit/main/file`));
  await commit('Meanwhile', { file: 'theirs' });
  expect(
    await admin.post(`${REPO}/edit/main/file`, { action: 'commit', seen, content: 'my long text' }),
  ).toMatchObject({
    status: 412,
    text: expect.stringMatching(/Someone has changed this file.*my long text/s),
  });
  expect(
    await admin.post(`${REPO}/new/main`, { action: 'commit', name: 'file', content: 'mine' }),
  ).toMatchObject({ status: 409 });
  await commit('Propose', { file: 'proposed' }, '?create_pr=1');
  expect((await admin.post(`${REPO}/discussions/1`, { action: 'merge', tip: '1'.repeat(40) })).status).toBe(
    412,
  );
  expect((await admin.send(`${REPO}/raw/main/file`)).text).toBe('theirs');
});

test('a safetensors file shows its tensors from a ranged read of its header', async () => {
  const reads = [];
  function stream(store, key, start, end, ...rest) {
    if (key.startsWith('lfs/')) reads.push([start, end]);
    return store.stream(key, start, end, ...rest);
  }
  const { commit, admin } = await newRepo({ wrapStore: overriding({ stream }) });
  const file = safetensors(
    { b: { dtype: 'BF16', shape: [1000, 2000] }, '<a>': { dtype: 'F32', shape: [] } },
    4e6,
  );
  await commit('Begin', {
    'a.safetensors': file,
    'cut.safetensors': file.subarray(0, 20),
    'odd.safetensors': safetensors({ a: 1 }),
    'x.safetensors': 'x',
  });
  expect((await admin.send(`${REPO}/blob/main/a.safetensors`)).text).toMatch(
    /Parameters2M\(2,000,001\)Tensors2.*<a>\[\]F32b\[1000, 2000\]BF16/,
  );
  expect(reads).toEqual([
    [0, 8],
    [0, file.length - 4e6],
  ]);
  for (const name of ['cut', 'odd', 'x'])
    expect((await admin.send(`${REPO}/blob/main/${name}.safetensors`)).text).toContain('does not begin with');
});

describeWith('git')('whatever a push brings', () => {
  test('every link leads to a sensible page', async () => {
    const { node, admin } = await newRepo();
    await person({ usesGit: true }).must(String.raw`
      git init -q -b main; mkdir $'dir\xff' many; echo deep > $'dir\xff/caf\xe9.txt'; echo odd > '100% a#b?c&d<e>"f\g.txt'; echo n > $'new\nline'
      head -c 3000 /dev/urandom > binary; seq 500000 > huge.txt; head -c 700000 /dev/zero | tr '\0' x > line.js; : > empty; ln -s binary link
      printf -- '---\n[broken\n---\nbody' > README.md; printf 'version https://git-lfs.github.com/spec/v1\noid sha256:%064d\nsize 5\n' 1 > lost.bin
      git add .; git update-index --add --cacheinfo 160000,${'1'.repeat(40)},module
      git commit -q --allow-empty-message -m '' --date '@99999999999 +0000'; git tag -m blob blob HEAD:binary; git branch $'br\xe9/x#y'
      git mv empty moved; chmod +x binary; git add binary; git -c i18n.commitEncoding=latin1 commit -qm $'r\xe9sum\xe9'
      git switch -qc wide; touch many/{1..1100}; git add many; git commit -qm many; git push -q ${node.remote()} --all; git push -q ${node.remote()} --tags`);

    const pages = new Map();
    const paths = new Set([REPO]);
    for (const path of paths) {
      const page = await admin.send(path);
      pages.set(path, page);
      const links = Array.from(page.html.matchAll(/href="(\/admin\/repo[^"]*)"/g), ([, link]) =>
        link.replaceAll('&amp;', '&'),
      );
      // The picker keeps the path, which another revision need not have.
      for (const link of links)
        if (/^\/admin\/repo\/(\w+\/main(?!\/(many|empty))|commit\/|branches$|tree\/[^/]+$)/.test(link))
          paths.add(link);
      expect(paths.size).toBeLessThan(400);
    }
    const failures = [...pages]
      .filter(([, { status }]) => status >= 400)
      .map(([path, { status }]) => `${status} ${path.replace(/[0-9a-f]{40}/, 'ID')}`);
    expect(failures.sort()).toEqual([
      `400 ${REPO}/archive/main.zip`,
      `404 ${REPO}/commit/ID`,
      `404 ${REPO}/resolve/main/lost.bin`,
      `404 ${REPO}/tree/blob`,
    ]);
    expect(
      Math.max(...Array.from(pages, ([path, { html }]) => (path.includes('/resolve/') ? 0 : html.length))),
    ).toBeLessThan(2e6);
    for (const [path, expected] of Object.entries({
      '': /module @ 1111111.*not valid YAML.*body/s,
      '/blob/main/binary': 'This is a binary file',
      '/blob/main/huge.txt': 'only its beginning is shown',
      '/blob/main/link': 'A symbolic link to binary',
      '/blob/main/lost.bin': 'is not here',
      '/resolve/main/dir%FF/caf%E9.txt': 'deep',
      '/resolve/br%E9%2Fx%23y/dir%FF/caf%E9.txt': 'deep',
      '/commit/main': /résumé.*100644 → 100755.*empty → moved/,
      '/commit/wide': 'The first 300 changed files',
      '/tree/wide/many': 'Next page',
      '/commits/main/binary': '(no message)',
      '/commits/main?cursor=x': 'no such page',
    })) {
      expect.soft((await admin.send(REPO + path)).text, path).toMatch(expected);
    }
  });
});

test('Markdown that would take minutes is shown as text', async () => {
  const { commit, admin } = await newRepo();
  await commit('Begin', {
    'a.md': `${'<div>'.repeat(50_000)}deep${'</b>'.repeat(50_000)}`,
    'b.md': '*fine*',
  });
  expect(await admin.send(`${REPO}/blob/main/a.md`)).toMatchObject({
    status: 200,
    text: expect.stringContaining('deep'),
  });
  expect((await admin.send(`${REPO}/blob/main/b.md`)).html).toContain('<em>fine</em>');
});

describeWith('chromium')('in a browser', () => {
  test('names, messages and files stay text, even with no Content-Security-Policy', async () => {
    const { node, commit, admin } = await newRepo();
    const trap = '"><img src=x onerror=alert(1)>';
    const markdown = `---\ntags: ['${trap}']\n---\n# ${trap}\n<script>alert(2)</script><svg onload=alert(3)><style>*{}</style><iframe src=/></iframe>
<form action=/logout><input name=x></form></div></main><a href="java&#9;script:alert(4)" id=content class=button>a</a> <p style="position:fixed">b</p>

[c](javascript:alert(5)) [up](../../../../settings) ![d](//127.0.0.1:1/x.png) ![e](a.svg) [f](#f)\n\`\`\`${trap}\n${trap}\n\`\`\``;
    const svg =
      '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><script>alert(6)</script></svg>';
    await commit(trap, {
      'README.md': markdown,
      [`${trap}.js`]: `// ${trap}`,
      'a.svg': svg,
      'a.html': '<script>alert(7)</script>',
    });
    await commit(trap, { [trap]: trap }, '?create_pr=1');
    await admin.post(`${REPO}/discussions/1`, { action: 'comment', comment: markdown });
    expect((await admin.send(REPO)).headers.get('Content-Security-Policy')).toMatch(
      /^default-src 'none'; script-src 'self'; (?!.*unsafe)/,
    );

    const { page, faults } = await openPage({ bypassCSP: true });
    for (const path of [
      '/discussions/1',
      '/discussions',
      '/commit/main',
      '/commits',
      `/blob/main/${trap}.js`,
      `/tree/${trap}`,
      `/branches?name=${trap}`,
      '',
    ]) {
      await page.goto(node.url + REPO + path, { waitUntil: 'networkidle' });
      expect(
        await page
          .locator(
            'main :is(script, style, iframe, [onerror], [onload], [style], .prose :is(form, svg, .button))',
          )
          .count(),
      ).toBe(0);
    }
    expect(
      await page.locator('.prose a').evaluateAll((links) => links.map((link) => link.getAttribute('href'))),
    ).toEqual([null, `${REPO}/blob/main/settings`, '#user-content-f']);
    expect(await page.locator('#content').count()).toBe(1);
    expect(await page.getByAltText('e', { exact: true }).evaluate((image) => image.naturalWidth)).toBe(9);
    await page.goto(`${node.url}${REPO}/blob/main/a.svg`);
    expect(await page.getByAltText('a.svg').evaluate((image) => image.naturalWidth)).toBe(9);
    expect(faults).toEqual([]);

    const guarded = await openPage();
    await guarded.page.goto(`${node.url}${REPO}/media/main/a.svg`);
    for (const form of ['raw', 'resolve', 'media']) {
      await expect(guarded.page.goto(`${node.url}${REPO}/${form}/main/a.html`)).rejects.toThrow(
        'Download is starting',
      );
    }
    expect(guarded.faults.filter((fault) => fault.startsWith('alert'))).toEqual([]);
  });
});
