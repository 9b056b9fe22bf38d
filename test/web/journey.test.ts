import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openPage, PASSWORD } from '../support/browser.js';
import { git } from '../support/git.js';
import { sha256 } from '../support/lfs.js';
import { commitFile, workTree } from '../support/node.js';
import { startProxy } from '../support/proxy.js';
import { spawnServer, withToken } from '../support/server-process.js';
import { describeEachStore, describeWith, tempDir } from '../support/suites.js';

/** A first start, and the link that it prints. */
async function firstStart(args, env) {
  const server = await spawnServer(['--cache', tempDir(), '--ssh', '127.0.0.1:0', ...args], { env });
  onTestFinished(() => server.stop());
  await expect.poll(() => server.stdout).toContain('git push');
  const [link, url] = /(http\S+)\/login\/welcome\S+/.exec(server.stdout);
  return { server, link, url };
}

async function travel({ link, url }) {
  const { page, faults } = await openPage();
  const press = (name) => page.getByRole('button', { name, exact: true }).click();
  const follow = (name) => page.getByRole('link', { name, exact: true }).first().click();
  const shows = (text) => page.getByText(text).first().waitFor();

  await page.goto(link);
  await page.getByLabel('Password', { exact: true }).fill(PASSWORD);
  await page.getByLabel('Repeat it').fill(PASSWORD);
  await press('Set password and sign in');
  await shows(`git remote add origin ${url}/admin/my-repo`);

  await follow('access token');
  await page.getByLabel('Name', { exact: true }).fill('laptop');
  await press('Create New Token');
  await press('Copy: It is shown only this once');
  await shows('Copied');
  const token = await page.evaluate(() => navigator.clipboard.readText());
  await page.reload();
  expect(await page.content()).not.toContain(token);
  expect(await page.getByRole('button', { name: 'Revoke' }).count()).toBe(2);

  const tree = await workTree();
  await commitFile(tree, 'README.md', '# Hello\n\nSee [the code](src/main.py).\n');
  await commitFile(tree, 'src/main.py', 'def main():\n    return 1\n');
  await git(tree, 'push', '--quiet', `${withToken(url, token)}/admin/project`, 'main', 'main:topic/one');
  await follow('gitpail');
  await follow('admin/project');
  await page.getByText('Clone', { exact: true }).click();
  await shows(/git clone ssh:\/\/git@127.0.0.1:\d+\/admin\/project/);
  const [archive] = await Promise.all([page.waitForEvent('download'), follow('Download .zip')]);
  expect(readFileSync(await archive.path()).includes('project-main/src/main.py')).toBe(true);
  await page.keyboard.press('Escape');
  await follow('the code');
  expect(await page.locator('.hljs-keyword').allTextContents()).toEqual(['def', 'return']);
  await page.locator('summary', { hasText: 'main' }).click();
  await follow('topic/one');
  await follow('Edit');
  await page.getByLabel('Content').fill('def main():\n    return 2\n');
  await press('Commit changes');
  await follow('History');
  await follow('Update src/main.py');
  expect(await page.locator('.added td').last().textContent()).toBe('+    return 2');

  await follow('Pull requests');
  await page.getByLabel('Title').fill('Return two');
  await press('Open pull request');
  await press('Merge pull request');
  await shows('The pull request is merged');

  await follow('Files');
  await page.getByText('Add files').click();
  await follow('Upload files');
  const [path, large] = [join(tempDir(), 'weights.bin'), randomBytes(150e6)];
  writeFileSync(path, large);
  await page.getByLabel('Choose files').setInputFiles(path);
  await page.evaluate(() => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of [
      ['dropped é.txt', 'small'],
      ['empty', ''],
    ])
      dataTransfer.items.add(new File([text], name));
    document.querySelector('.drop').dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
  });
  const parts = [];
  let workers = 0;
  page.on('worker', () => workers++);
  // The first attempt at the first part is lost.
  await page.route(/part=1$/, (route) => route.abort(), { times: 1 });
  page.on('request', (request) => request.method() === 'PUT' && parts.push(request.url().at(-1)));
  await press('Commit files');
  await shows(/(Hashing|Uploading): .* of 150 MB/);
  await page
    .getByRole('listitem')
    .filter({ hasText: /weights.binLFS150 MB/ })
    .waitFor({ timeout: 120_000 });
  expect({ parts: parts.sort(), workers }).toEqual({ parts: ['1', '1', '2', '3'], workers: 1 });
  expect(faults.splice(0)).toEqual([expect.stringContaining('ERR_FAILED')]);

  const download = (name) =>
    fetch(`${url}/admin/project/resolve/main/${name}`, { headers: { Authorization: `Bearer ${token}` } });
  expect(sha256(Buffer.from(await (await download('weights.bin')).arrayBuffer()))).toBe(sha256(large));
  await follow('empty');
  await follow('Delete');
  await press('Delete file');
  await shows('Your change is committed');
  await git(tree, 'pull', '--quiet', `${withToken(url, token)}/admin/project`, 'main');
  expect(await git(tree, 'log', '-3', '--format=%an: %s')).toBe(
    'admin: Delete empty\nadmin: Upload 3 files\nadmin: Merge pull request 1: Return two',
  );
  expect(['src/main.py', 'dropped é.txt'].map((name) => readFileSync(join(tree, name), 'utf8'))).toEqual([
    'def main():\n    return 2\n',
    'small',
  ]);

  await page.locator('summary', { hasText: 'admin' }).click();
  await press('Sign out');
  await shows('You are signed out');
  expect((await page.goto(`${url}/admin/project`)).status()).toBe(404);
  expect((await page.goto(link)).status()).toBe(403);
  expect(faults).toEqual([]);
}

describeEachStore('in a browser', ['chromium', 'git', 'ssh'], (newStore) => {
  test('from the first sign-in through a token, a push and browsing to a large upload', async () => {
    const keys = Object.fromEntries(Object.entries(process.env).filter(([name]) => name.startsWith('AWS_')));
    await travel(await firstStart(['--store', newStore()], keys));
  });
});

describeWith(
  'chromium',
  'git',
  'ssh',
)('under a sub-path', () => {
  test('all the same works, and nothing is asked for outside it', async () => {
    const strays = [];
    const proxy = await startProxy(
      () => started.server.url,
      (incoming, outgoing, forward) =>
        incoming.url.startsWith('/tools/git/') ? forward() : outgoing.end(`${strays.push(incoming.url)}`),
    );
    const started = await firstStart([
      '--store',
      join(tempDir(), 'store'),
      '--public-url',
      `${proxy}/tools/git`,
    ]);
    await travel(started);
    expect(strays).toEqual([]);
  });
});
