import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { clientOf } from '../support/api.js';
import { git, mustRun, tryGit } from '../support/git.js';
import { startNode, workTree } from '../support/node.js';
import { operatorOf } from '../support/operator.js';
import { describeEachStore, describeWith, tempDir } from '../support/suites.js';

describeEachStore('operator commands beside a running node', ['git'], (newLocation) => {
  test('set up a team, and recover a lost admin token', async () => {
    const node = await startNode({ store: newLocation(), adminToken: undefined });
    const { text, json } = operatorOf(node.config.store);
    await text('user add alice --password-stdin', { input: 'a good password\r\n' });
    await text('org add team');
    await text('org set-member team alice write');
    await text('repo create datasets/team/data');
    await text('repo protect datasets/team/data release/* --pushers admin');
    const token = await text('token create alice --repo datasets/team/data --expires 30d');
    expect(token).toMatch(/^hf_[0-9a-f]{40}$/);

    const [remote, work] = [clientOf(node, token).remote('datasets/team/data'), await workTree()];
    await git(work, 'push', remote, 'main');
    expect((await tryGit(work, 'push', remote, 'main:release/1')).stderr).toMatch('alice may not push here');
    expect(await json('repo show datasets/team/data')).toMatchObject({
      sha: await git(work, 'rev-parse', 'HEAD'),
      private: true,
    });
    await clientOf(node, null).ok('POST', '/api/auth/login', { name: 'alice', password: 'a good password' });
    expect(await clientOf(node, await text('token create admin')).ok('GET', '/api/users')).toEqual(
      await json('user list'),
    );
  });
});

test('quotas and LFS rules have their commands', async () => {
  const { text, json, attempt } = operatorOf(join(tempDir(), 'new'));
  await text('repo create admin/repo');
  expect(await json('quota set admin 1.5GB')).toMatchObject({ quotaBytes: 1.5e9, usedBytes: 0 });
  expect(await json('quota set admin unlimited --default-quota 1kB')).toMatchObject({ quotaBytes: null });
  await text('quota set admin default');
  expect(await json('quota show admin --default-quota 1kB')).toMatchObject({ quotaBytes: 1000 });
  expect((await attempt('quota set admin lots')).stderr).toMatch("'lots' is not a quota");

  await text('repo lfs admin/repo --threshold 1MB --suffixes .a,.b');
  expect(await json('repo lfs admin/repo --threshold default --keep-versions 2')).toEqual({
    thresholdBytes: null,
    keepVersions: 2,
    suffixes: ['.a', '.b'],
  });
});

test('every other job has its command', async () => {
  const { text, json } = operatorOf(join(tempDir(), 'new'));
  expect(await json('user add --admin bob')).toMatchObject({ name: 'bob', admin: true });
  expect(await json('user demote bob')).toMatchObject({ admin: false });
  expect(await json('user disable bob')).toMatchObject({ disabled: true });
  expect(await text('user enable bob')).toMatch(
    /^ID +NAME +CREATED AT +ADMIN +DISABLED\n\w+ +bob +\S+ +no +no$/,
  );
  await text('user password bob', { input: 'a good password' });

  const { id } = await json('token create bob --name ci', { env: { GITPAIL_TOKEN_SCOPE: 'read' } });
  expect(await json('token list bob')).toMatchObject([{ id, name: 'ci', scope: 'read' }]);
  await text(`token revoke bob ${id}`);
  expect(await json('token list bob')).toEqual([]);

  await text('repo create team/old --visibility public');
  await text('repo move team/old bob/new');
  expect(await json('repo set bob/new --visibility private --default-branch trunk')).toMatchObject({
    private: true,
    defaultBranch: 'trunk',
  });
  await text('repo set-collaborator bob/new admin read');
  expect(await json('repo collaborators bob/new')).toEqual([{ user: 'admin', role: 'read' }]);
  await text('repo remove-collaborator bob/new admin');
  await text('repo protect bob/new main --allow-delete');
  expect(await json('repo protections bob/new')).toEqual([
    { pattern: 'refs/heads/main', allowForce: false, allowDelete: true, pushers: null },
  ]);
  await text('repo unprotect bob/new main');
  await text('repo delete bob/new');
  const [{ _id }] = await json('repo list --deleted');
  await text(`repo undelete ${_id} admin/back`);
  expect(await json('repo list --search back --type model')).toMatchObject([{ id: 'admin/back' }]);

  await text('org set-member team bob admin');
  expect(await json('org members team')).toEqual([{ user: 'bob', role: 'admin' }]);
  await text('org remove-member team bob');
  await text('org delete team');
  await text('user delete bob');
  expect([await json('org list'), await json('user list')]).toMatchObject([[], [{ name: 'admin' }]]);
});

describeWith('ssh')('key', () => {
  test('adds a key, however Windows saved its file, and lists and removes it', async () => {
    const [{ text, json }, path] = [operatorOf(tempDir()), join(tempDir(), 'id')];
    await mustRun('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', path]);
    await text('user add alice');
    const saved = `\ufeff${readFileSync(`${path}.pub`, 'utf8').trim()}\r\n`;
    for (const encoding of ['utf8', 'utf16le']) {
      writeFileSync(`${path}.txt`, saved, encoding);
      const { fingerprint } = await json(`key add alice ${path}.txt --title laptop`);
      expect(await text('key list alice')).toContain(`${fingerprint}  laptop`);
      await text(`key remove alice ${fingerprint}`);
    }
    expect(await json('key list alice')).toEqual([]);
  });
});

test.each([
  ['user add admin', {}, "the name 'admin' is taken"],
  ['token create nobody', {}, "there is no user 'nobody'"],
  ['token create admin --expires soon', {}, 'Write a time from now'],
  ['repo create lonely', {}, 'write NAMESPACE/NAME'],
  ['org set-member team admin boss', {}, "'boss' is not a role"],
  ['key add admin /nonexistent', {}, 'cannot read the key'],
  ['user add bob', { GITPAIL_USER_ADMIN: 'perhaps' }, 'GITPAIL_USER_ADMIN must be true or false'],
])('gitpail %s fails in one line', async (line, env, message) => {
  const { code, stdout, stderr } = await operatorOf((await startNode()).config.store).attempt(line, { env });
  expect({ code, stdout, stderr }).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/^error: .*\n$/),
  });
  expect(stderr).toMatch(message);
});

test('a mistyped store is not created by a command that needs one', async () => {
  const store = join(tempDir(), 'typo');
  expect((await operatorOf(store).attempt('repo list')).stderr).toMatch('there is no store at');
  expect(existsSync(store)).toBe(false);
});

test('a variable set to false turns nothing on', async () => {
  expect(
    await operatorOf(tempDir()).json('user add bob', { env: { GITPAIL_USER_ADMIN: 'false' } }),
  ).toMatchObject({ admin: false });
});
