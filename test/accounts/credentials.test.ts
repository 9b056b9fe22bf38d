import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { clientOf, createRepo, newUser, tokenFor } from '../support/api.js';
import { mustRun } from '../support/git.js';
import { startNode } from '../support/node.js';
import { describeWith, tempDir } from '../support/suites.js';

const inHours = (hours) => new Date(Date.now() + hours * 3_600_000).toISOString();

describe('tokens', () => {
  test('one is shown once, and listed without its secret or its hash', async () => {
    const admin = clientOf(await startNode());
    const { token, ...listed } = await admin.ok('POST', '/api/users/admin/tokens', {
      name: 'laptop',
      scope: 'read',
    });
    expect(token).toMatch(/^hf_[0-9a-f]{40}$/);
    expect(Object.keys(listed)).toEqual([
      'id',
      'name',
      'scope',
      'repositories',
      'createdAt',
      'expiresAt',
      'lastUsedAt',
    ]);
    expect(await admin.ok('GET', '/api/users/admin/tokens')).toEqual([listed]);
  });

  test('one stops at its expiry, and cannot make one that lasts longer', async () => {
    const node = await startNode();
    const expiresAt = inHours(1);
    const brief = await tokenFor(node, 'admin', { expiresAt });
    expect(await brief.status('POST', '/api/users/admin/tokens', { name: 'x', expiresAt: inHours(2) })).toBe(
      403,
    );
    expect(await brief.status('POST', '/api/users/admin/tokens', { name: 'x', expiresAt: inHours(-1) })).toBe(
      400,
    );
    expect((await brief.ok('POST', '/api/users/admin/tokens', { name: 'x' })).expiresAt).toBe(expiresAt);

    vi.useFakeTimers({ toFake: ['Date'], now: Date.parse(expiresAt) });
    onTestFinished(() => void vi.useRealTimers());
    expect(await brief.call('GET', '/api/whoami-v2')).toMatchObject({
      status: 401,
      body: { error: 'the access token has expired' },
    });
  });

  test("a limit to a repository follows it through a rename, and not to the name's next holder", async () => {
    const node = await startNode();
    const alice = await newUser(node, 'alice');
    await createRepo(alice, 'alice/first');
    const limited = await tokenFor(node, 'alice', { repositories: ['alice/first'] });
    await alice.ok('POST', '/api/repos/move', { fromRepo: 'alice/first', toRepo: 'alice/second' });
    await createRepo(alice, 'alice/first');
    expect(await limited.status('GET', '/api/models/alice/second')).toBe(200);
    expect(await limited.status('GET', '/api/models/alice/first')).toBe(404);
  });

  test('one cannot be limited to a repository that its user may not read', async () => {
    const node = await startNode();
    await createRepo(clientOf(node), 'admin/secret');
    const alice = await newUser(node, 'alice');
    for (const name of ['admin/secret', 'admin/absent']) {
      const { body } = await alice.call('POST', '/api/users/alice/tokens', {
        name: 'x',
        repositories: [name],
      });
      expect(body.error).toBe(`there is no repository '${name}' that alice may read`);
    }
  });

  test('one that is revoked while its request is still arriving does nothing', async () => {
    const node = await startNode();
    const alice = await newUser(node, 'alice');
    const headers = { Authorization: `Bearer ${alice.token}`, 'Content-Type': 'application/json' };
    const slow = request(`${node.url}/api/users/alice/tokens`, { method: 'POST', headers });
    slow.write('{"name":');
    await expect
      .poll(async () => (await clientOf(node).ok('GET', '/api/users/alice/tokens'))[0].lastUsedAt)
      .not.toBeNull();
    await clientOf(node).ok('DELETE', `/api/users/alice/tokens/${alice.tokenId}`);
    expect((await once(slow.end('"heir"}'), 'response'))[0].resume().statusCode).toBe(401);
  });

  test('its last use is known without a write for each request, and outlasts the node', async () => {
    const node = await startNode();
    const alice = await newUser(node, 'alice');
    const lastUsed = async (on) => (await clientOf(on).ok('GET', '/api/users/alice/tokens'))[0].lastUsedAt;
    expect(await lastUsed(node)).toBeNull();
    const writes = await node.metric('store_requests_total{kind="put"}');
    for (let turn = 0; turn < 20; turn++) await alice.ok('GET', '/api/whoami-v2');
    expect(await node.metric('store_requests_total{kind="put"}')).toBe(writes);

    const time = await lastUsed(node);
    expect(time).toMatch(/^\d{4}-/);
    await node.stop();
    expect(await lastUsed(await startNode({ store: node.config.store }))).toBe(time);
  });

  test("once the admin's tokens are all revoked, a start prints no new one", async () => {
    const node = await startNode({ adminToken: undefined });
    const admin = clientOf(node, node.firstToken);
    await admin.ok(
      'DELETE',
      `/api/users/admin/tokens/${(await admin.ok('GET', '/api/users/admin/tokens'))[0].id}`,
    );
    expect((await startNode({ store: node.config.store, adminToken: undefined })).firstToken).toBeUndefined();
  });
});

describeWith('ssh')('SSH keys', () => {
  async function keyPair(...flags) {
    const path = join(tempDir(), 'id');
    await mustRun('ssh-keygen', ['-q', '-N', '', '-C', 'me@laptop', '-f', path, ...flags]);
    const fingerprint = (await mustRun('ssh-keygen', ['-lf', path])).stdout.split(' ')[1];
    return { key: readFileSync(`${path}.pub`, 'utf8'), secret: readFileSync(path, 'utf8'), fingerprint };
  }

  test.each(['ed25519', 'ecdsa', 'rsa'])(
    'an %s key is added, with the fingerprint that ssh-keygen gives',
    async (type) => {
      const [admin, { key, fingerprint }] = [clientOf(await startNode()), await keyPair('-t', type)];
      const added = await admin.ok('POST', '/api/users/admin/keys', { key });
      expect(added).toMatchObject({ fingerprint, title: 'me@laptop', key: key.replace(' me@laptop\n', '') });
      expect(await admin.ok('GET', '/api/users/admin/keys')).toEqual([added]);
    },
  );

  test('a key has one user at a time, even in a race between nodes', async () => {
    const here = await startNode();
    const there = await startNode({ store: here.config.store });
    const { key } = await keyPair('-t', 'ed25519');
    await newUser(here, 'alice');
    const add = (node, user) => clientOf(node).status('POST', `/api/users/${user}/keys`, { key });
    const statuses = await Promise.all([add(here, 'admin'), add(there, 'alice')]);
    expect(statuses.toSorted()).toEqual([200, 409]);

    const [winner, loser] = statuses[0] === 200 ? ['admin', 'alice'] : ['alice', 'admin'];
    expect(await clientOf(here).ok('GET', `/api/users/${loser}/keys`)).toEqual([]);
    const [{ id }] = await clientOf(here).ok('GET', `/api/users/${winner}/keys`);
    await clientOf(here).ok('DELETE', `/api/users/${winner}/keys/${id}`);
    expect(await add(there, loser)).toBe(200);
  });

  test('what is not a sound public key is refused, and not repeated', async () => {
    const admin = clientOf(await startNode());
    const [{ key, secret }, weak] = [
      await keyPair('-t', 'ed25519'),
      await keyPair('-t', 'rsa', '-b', '1024'),
    ];
    for (const [text, message] of [
      [secret, 'that is a private key: give the one that ends in .pub'],
      [key + key, 'not one line'],
      [`command="x" ${key}`, 'not one line'],
      [key.slice(0, 40), 'the key is damaged'],
      ['ssh-rsa AAAAB3NzaC1yc2EAAAAAAAAAAA==', 'the key is damaged'],
      [
        `ecdsa-sha2-nistp256 ${btoa('\0\0\0\x13ecdsa-sha2-nistp256\0\0\0\x08nistp256\0\0\0\x03abc')}`,
        'the key is damaged',
      ],
      [weak.key, 'at least 2048 bits'],
    ]) {
      expect(await admin.call('POST', '/api/users/admin/keys', { key: text })).toMatchObject({
        status: 400,
        body: { error: expect.stringContaining(message) },
      });
    }
  });
});
