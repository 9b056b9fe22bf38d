import fs from 'node:fs';
import { join } from 'node:path';
import isomorphic from 'isomorphic-git';
import http from 'isomorphic-git/http/node';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { git, mustRun } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { cloneOf, commitFile, remoteRefs, TOKEN } from '../support/node.js';
import { describeWith, tempDir } from '../support/suites.js';
import { launchEveryTransport } from '../support/transports.js';

describeWith('git', 'ssh')('other clients', () => {
  const at = { lab: undefined, history: '', tip: '' };
  beforeAll(async () => {
    at.lab = await launchEveryTransport();
    at.history = await generateHistory(tempDir(), { commits: 80, files: 15 });
    at.tip = await git(at.history, 'rev-parse', 'main');
  });
  afterAll(() => at.lab.node.stop());

  test.each([undefined, 2])('isomorphic-git clones with depth %s, pushes and fetches', async (depth) => {
    const { node, twins } = at.lab;
    const { name } = await twins(at.history);
    const options = {
      fs,
      http,
      dir: tempDir(),
      url: `${node.url}/${name}`,
      onAuth: () => ({ username: 'any', password: TOKEN }),
    };
    await isomorphic.clone({ ...options, depth });
    await git(options.dir, 'fsck', '--no-progress');
    expect(await git(options.dir, 'rev-parse', 'HEAD')).toBe(at.tip);

    fs.writeFileSync(join(options.dir, 'new'), 'content');
    await isomorphic.add({ ...options, filepath: 'new' });
    const pushed = await isomorphic.commit({
      ...options,
      message: 'New',
      author: { name: 'Test', email: 'test@example.com' },
    });
    await isomorphic.push(options);
    const other = await cloneOf(node.remote(name));
    expect(await git(other, 'rev-parse', 'HEAD')).toBe(pushed);

    const later = await commitFile(other, 'new', 'changed');
    await git(other, 'push');
    expect((await isomorphic.fetch(options)).fetchHead).toBe(later);
    await git(options.dir, 'fsck', '--no-progress');
    if (!depth) await isomorphic.push({ ...options, url: `${node.url}/admin/by-isomorphic` });
  });

  describeWith('dulwich')('dulwich', () => {
    test.each(['http', 'ssh', 'git'])('clones, pushes and pulls over %s', async (transport) => {
      const { node, twins, urls, identity } = at.lab;
      const [{ name }, cwd] = [await twins(at.history), join(tempDir(), 'clone')];
      const url = urls[transport](name);
      const dulwich = (folder, ...args) => mustRun('dulwich', args, { cwd: folder, env: identity.env });
      await dulwich('.', 'clone', url, cwd);
      await git(cwd, 'fsck', '--no-progress');
      expect(await git(cwd, 'rev-parse', 'HEAD')).toBe(at.tip);

      const pushed = await commitFile(cwd, 'new', 'content');
      await dulwich(cwd, 'push', url, 'main');
      expect((await remoteRefs(node.remote(name)))['refs/heads/main']).toBe(pushed);

      const other = await cloneOf(node.remote(name));
      const later = await commitFile(other, 'new', 'changed');
      await git(other, 'push');
      await dulwich(cwd, 'pull', url);
      expect(await git(cwd, 'rev-parse', 'HEAD')).toBe(later);

      const { name: empty } = await twins();
      await dulwich(cwd, 'push', urls[transport](empty), 'main');
      expect(await remoteRefs(node.remote(empty))).toEqual({ 'refs/heads/main': later });
    });
  });
});
