import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { clientOf, createRepo, newUser } from '../support/api.js';
import { run } from '../support/git.js';
import { adminLfs, keysIn, lfsApi, lfsObject, lfsUser } from '../support/lfs.js';
import { overriding, startNode } from '../support/node.js';
import { describeEachStore, describeWith, tempDir } from '../support/suites.js';
import { sshIdentity } from '../support/transports.js';
import { linesOf, pkt } from '../support/wire.js';

async function startSsh(settings) {
  const node = await startNode({ ssh: { host: '127.0.0.1', port: 0 }, ...settings });
  return {
    node,
    identity: await sshIdentity(node, 'admin'),
    remote: `${node.sshUrl.replace('//', '//git@')}/admin/repo.git`,
  };
}

const ssh = ({ options }, command, input) => run('ssh', [...options, 'git@127.0.0.1', command], { input });
const lfsRequests = (node) => node.metric('http_requests_total{route="lfs-');

describeEachStore('git-lfs over SSH alone', ['lfs', 'ssh'], (newLocation) => {
  test('pushes to a new repository, and clones it', async () => {
    const { node, identity, remote } = await startSsh({ store: newLocation() });
    const files = { 'a.bin': lfsObject(10), 'b.bin': lfsObject(70 * 2 ** 20) };
    const { stderr } = await (await (await lfsUser(identity).init(remote)).commit(files)).push();
    const clone = await lfsUser(identity).clone(remote);
    for (const [path, { oid }] of Object.entries(files)) expect(await clone.oidOf(path)).toBe(oid);
    expect([stderr, await lfsRequests(node)]).toEqual([expect.not.stringContaining('warning'), 0]);
    expect((await keysIn(node, 'repos/')).filter((key) => key.endsWith('manifest.json'))).toHaveLength(1);
  });
});

describeWith('lfs', 'ssh')('git-lfs over SSH', () => {
  test("keeps git's own connection open through an upload that is longer than the idle time-out", async () => {
    const write = (store, ...args) => sleep(4000).then(() => store.write(...args));
    const { node, identity, remote } = await startSsh({
      idleTimeoutMs: 2500,
      wrapStore: overriding({ write }),
    });
    await (await (await lfsUser(identity).init(remote)).commit({ 'a.bin': lfsObject(10) })).push();
    expect((await clientOf(node).ok('GET', '/api/models/admin/repo')).sha).not.toBeNull();
  });

  test("locks and unlocks, and lets only an admin remove another's lock", async () => {
    const { node, identity, remote } = await startSsh();
    const admin = await (await lfsUser(identity).init(remote)).commit({ 'ü a': '1', b: '2' });
    await admin.push();
    await newUser(node, 'bob');
    await clientOf(node).ok('PUT', '/api/models/admin/repo/collaborators/bob', { role: 'write' });
    const bob = await lfsUser(await sshIdentity(node, 'bob')).clone(remote);

    await admin.git('lfs', 'lock', 'ü a');
    await bob.git('lfs', 'lock', 'b');
    await expect(bob.git('lfs', 'lock', 'ü a')).rejects.toThrow('already locked by admin');
    expect(JSON.parse((await bob.git('lfs', 'locks', '--verify', '--json')).stdout)).toMatchObject({
      ours: [{ path: 'b' }],
      theirs: [{ path: 'ü a' }],
    });
    await expect(bob.git('lfs', 'unlock', '--force', 'ü a')).rejects.toThrow(
      'only an admin of the repository',
    );
    await admin.git('lfs', 'unlock', '--force', 'b');
    await admin.git('lfs', 'unlock', 'ü a');
    expect([(await bob.git('lfs', 'locks')).stdout, await lfsRequests(node)]).toEqual(['', 0]);
  });

  test('is told why an object cannot be had', async () => {
    const { identity, remote } = await startSsh();
    const author = await (await lfsUser(identity).init(remote)).commit({ 'a.bin': lfsObject(10) });
    await author.git('push', '--no-verify', 'origin', 'main');
    const clone = await lfsUser({ env: { ...identity.env, GIT_LFS_SKIP_SMUDGE: '1' } }).clone(remote);
    await expect(clone.git('lfs', 'pull')).rejects.toThrow('the repository has no object');
  });

  test('falls back to git-lfs-authenticate and HTTP', async () => {
    const { node, identity, remote } = await startSsh({ http: { host: '127.0.0.1', port: 0 } });
    const script = join(tempDir(), 'ssh');
    writeFileSync(
      script,
      `#!/bin/sh\ncase "$*" in *git-lfs-transfer*) exit 1;; esac\nexec ssh ${identity.options.join(' ')} "$@"\n`,
      { mode: 0o755 },
    );
    const [old, file] = [{ env: { GIT_SSH_COMMAND: script } }, lfsObject(1000)];
    await (await (await lfsUser(old).init(remote)).commit({ 'a.bin': file })).push();
    expect(await (await lfsUser(old).clone(remote)).oidOf('a.bin')).toBe(file.oid);
    expect(await lfsRequests(node)).toBeGreaterThan(3);
  });
});

describeWith('ssh')('git-lfs-authenticate', () => {
  test('vouches only for one operation on one repository, for as long as the key is valid', async () => {
    const { node, identity } = await startSsh();
    const file = lfsObject(10);
    await adminLfs(node).upload(file);
    await adminLfs(node, 'admin/other').ask('upload', file);
    const { href, header, expires_in } = JSON.parse(
      (await ssh(identity, 'git-lfs-authenticate admin/repo.git download')).stdout,
    );
    expect([href, expires_in]).toEqual([`${node.url}/admin/repo.git/info/lfs`, 3600]);

    const client = clientOf(node, null, header);
    const status = async (name, operation) => (await lfsApi(client, name).batch(operation, [file])).status;
    expect([
      await status('admin/repo', 'download'),
      await status('admin/repo', 'upload'),
      await status('admin/other', 'download'),
    ]).toEqual([200, 403, 403]);
    expect(await client.status('GET', '/api/whoami-v2')).toBe(401);
    await clientOf(node).ok('DELETE', `/api/users/admin/keys/${identity.id}`);
    expect(await status('admin/repo', 'download')).toBe(403);
  });

  test('refuses on standard error', async () => {
    const { identity } = await startSsh();
    expect(await ssh(identity, "git-lfs-authenticate '/admin/none' download")).toMatchObject({
      code: 1,
      stdout: '',
      stderr: 'repository not found\n',
    });
  });
});

describeWith('ssh')('git-lfs-transfer', () => {
  const put = ({ oid, size }, content) =>
    `${pkt(`put-object ${oid}`)}${pkt(`size=${size}`)}0001${pkt(content)}0000`;
  const about = (verb, { oid, size }) => `${pkt(`${verb} ${oid}`)}${pkt(`size=${size}`)}0000`;
  /** The status of each reply, and its lines of text. */
  async function converse(identity, operation, ...commands) {
    const { bytes } = await ssh(identity, `git-lfs-transfer /admin/repo ${operation}`, commands.join(''));
    return linesOf(bytes.toString('latin1'))
      .slice(3)
      .filter((line) => !/^000[01]$/.test(line));
  }

  test('refuses wrong bytes, sizes, oids and commands, and goes on', async () => {
    const { node, identity } = await startSsh({ defaultQuota: 100 });
    await createRepo(clientOf(node), 'admin/repo');
    const file = lfsObject('right\n');
    const refused = [
      [put(file, 'wrong'), 400, 'wrong hash'],
      [put(file, 'far too long'), 400, 'wrong size'],
      [put({ ...file, oid: '../x' }, 'right'), 422, 'not a valid oid'],
      [put({ ...file, size: 1000 }, 'right'), 413, 'quota exceeded'],
      [about('verify-object', file), 404, 'has no object'],
      [about('get-object', file), 400, 'not a command for the operation upload'],
    ];
    const replies = await converse(
      identity,
      'upload',
      ...refused.map(([command]) => command),
      put(file, 'right'),
    );
    expect(replies).toEqual([
      ...refused.flatMap(([, status, message]) => [`status ${status}`, expect.stringContaining(message)]),
      'status 200',
    ]);
    expect(await converse(identity, 'download', about('get-object', file))).toEqual([
      'status 200',
      'size=6',
      'right',
    ]);
  });

  test('gives a stranger nothing, and lets a reader write nothing', async () => {
    const { node } = await startSsh();
    const file = lfsObject('right\n');
    await adminLfs(node).upload(file);
    await newUser(node, 'bob');
    const bob = await sshIdentity(node, 'bob');
    expect(await converse(bob, 'download', about('get-object', file))).toEqual([
      'status 404',
      'repository not found',
    ]);
    await clientOf(node).ok('PUT', '/api/models/admin/repo/collaborators/bob', { role: 'read' });
    expect(await converse(bob, 'upload', put(lfsObject('new\n'), 'new'))).toEqual([
      'status 403',
      'user bob needs the write role on this repository',
    ]);
  });
});
