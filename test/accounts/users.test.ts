import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { clientKey, plainAddress } from '../../src/server/client-address.js';
import { clientOf, createRepo, listedBy, newUser, tokenFor } from '../support/api.js';
import { startNode } from '../support/node.js';
import { describeEachStore, filesUnder } from '../support/suites.js';

const PASSWORD = 'correct horse caf\u00e9';
const login = (client, name, password) => client.call('POST', '/api/auth/login', { name, password });
const everythingIn = (folder) =>
  filesUnder(folder)
    .map((file) => file + readFileSync(join(folder, file)))
    .join('');

describe('passwords', () => {
  test('one gives a token, and neither is stored or logged', async () => {
    const node = await startNode();
    await newUser(node, 'Alice', { password: PASSWORD });
    const { body } = await login(clientOf(node, null), 'alice', PASSWORD.normalize('NFD'));
    expect(await clientOf(node, body.token).ok('GET', '/api/whoami-v2')).toMatchObject({
      name: 'Alice',
      auth: { accessToken: { role: 'write' } },
    });

    const written = everythingIn(node.config.store) + JSON.stringify(node.logs);
    expect(written).toMatch('$scrypt$ln=15,r=8,p=3$');
    for (const secret of [PASSWORD, body.token.slice(3)]) expect(written).not.toMatch(secret);
  });

  test('a wrong one, an unknown user, a user with none and a disabled user are told the same', async () => {
    const node = await startNode();
    await newUser(node, 'alice', { password: PASSWORD });
    await newUser(node, 'carol', { password: PASSWORD });
    await clientOf(node).ok('PATCH', '/api/users/carol', { disabled: true });
    for (const [name, password] of [
      ['alice', 'wrong'],
      ['nobody', PASSWORD],
      ['admin', ''],
      ['carol', PASSWORD],
      ['../x', ''],
    ]) {
      expect(await login(clientOf(node, null), name, password)).toMatchObject({
        status: 401,
        body: { error: 'wrong user name or password' },
      });
    }
  });

  test('changing one needs the present one, except for an admin', async () => {
    const node = await startNode();
    const alice = await newUser(node, 'alice', { password: PASSWORD });
    expect(await alice.status('PUT', '/api/users/alice/password', { password: 'taken over' })).toBe(403);
    expect(
      await alice.status('PUT', '/api/users/alice/password', {
        password: 'short',
        currentPassword: PASSWORD,
      }),
    ).toBe(400);
    await clientOf(node).ok('PUT', '/api/users/alice/password', { password: 'set by the admin' });
    expect((await login(alice, 'alice', PASSWORD)).status).toBe(401);
    expect((await login(alice, 'alice', 'set by the admin')).status).toBe(200);
  });

  test('once registration is on, anyone can make a user, but not an admin', async () => {
    const stranger = clientOf(await startNode({ allowRegistration: true }), null);
    expect(
      await stranger.status('POST', '/api/auth/register', { name: 'eve', password: PASSWORD, admin: true }),
    ).toBe(400);
    expect(
      await stranger.ok('POST', '/api/auth/register', { name: 'bob', password: PASSWORD }),
    ).toMatchObject({ admin: false });
    expect((await login(stranger, 'bob', PASSWORD)).status).toBe(200);
  });
});

describe('names', () => {
  test.each([
    'api',
    'Datasets',
    'healthz',
    '..',
    '../gitpail',
    'a/b',
    'a\\b',
    'a%2fb',
    '.hidden',
    'a\0',
    'a\n',
    '\u212a',
    '',
    'x'.repeat(97),
  ])('%j is refused for a user, an organisation and a namespace, and nothing is stored', async (name) => {
    const node = await startNode();
    const before = everythingIn(node.config.store);
    expect(await clientOf(node).status('POST', '/api/users', { name })).toBe(400);
    expect(await clientOf(node).status('POST', '/api/organizations', { name })).toBe(400);
    expect(
      await clientOf(node).status('POST', '/api/repos/create', { organization: name, name: 'repo' }),
    ).toBe(400);
    expect(await clientOf(node).status('GET', `/api/users/${encodeURIComponent(name)}/tokens`)).toBe(404);
    expect(everythingIn(node.config.store)).toBe(before);
  });

  test("a deleted user's name, taken again, inherits nothing", async () => {
    const node = await startNode();
    const admin = clientOf(node);
    const old = await newUser(node, 'alice');
    await createRepo(admin, 'team/shared');
    await createRepo(admin, 'admin/guest');
    await admin.ok('PUT', '/api/organizations/team/members/alice/role', { role: 'admin' });
    await admin.ok('PUT', '/api/models/admin/guest/collaborators/alice', { role: 'admin' });
    await createRepo(old, 'alice/own');
    expect((await admin.call('DELETE', '/api/users/alice')).body.error).toMatch('alice still owns alice/own');
    const { _id } = await old.ok('DELETE', '/api/repos/delete', { name: 'own' });
    await admin.ok('DELETE', '/api/users/alice');

    const heir = await newUser(node, 'alice');
    expect(await old.status('GET', '/api/whoami-v2')).toBe(401);
    expect((await heir.ok('GET', '/api/whoami-v2')).orgs).toEqual([]);
    expect(await listedBy(heir)).toEqual([]);
    expect(await listedBy(heir, '/api/repos?deleted=true')).toEqual([]);
    for (const repo of ['team/shared', 'admin/guest']) {
      expect(await heir.status('GET', `/api/models/${repo}`)).toBe(404);
    }
    expect(await heir.status('POST', '/api/repos/undelete', { _id })).toBe(404);
    expect((await admin.call('POST', '/api/repos/undelete', { _id })).body.error).toMatch(
      'has been deleted: give it a new name',
    );
    expect(await admin.ok('GET', '/api/organizations/team/members')).toEqual([]);
    expect(await admin.ok('GET', '/api/models/admin/guest/collaborators')).toEqual([]);
  });

  test('the user admin stays', async () => {
    const admin = clientOf(await startNode());
    expect(await admin.status('DELETE', '/api/users/admin')).toBe(400);
    for (const change of [{ admin: false }, { disabled: true }]) {
      expect(await admin.status('PATCH', '/api/users/ADMIN', change)).toBe(400);
    }
  });
});

describeEachStore('accounts on several nodes', [], (newLocation) => {
  async function twoNodes() {
    const store = newLocation();
    return [await startNode({ store }), await startNode({ store })];
  }

  test('of users and organisations that race for one name, one gets it', async () => {
    const nodes = await twoNodes();
    const attempts = nodes.flatMap((node) =>
      [
        ['/api/users', 'same'],
        ['/api/users', 'SAME'],
        ['/api/organizations', 'Same'],
      ].map(([path, name]) => clientOf(node).status('POST', path, { name })),
    );
    expect((await Promise.all(attempts)).sort()).toEqual([200, 409, 409, 409, 409, 409]);
  });

  test('a new token, role or collaborator counts on another node at once', async () => {
    const [here, there] = await twoNodes();
    const admin = clientOf(here);
    await createRepo(admin, 'team/repo');
    const first = clientOf(there, (await newUser(here, 'alice')).token);
    expect(await first.status('GET', '/api/models/team/repo')).toBe(404);
    await admin.ok('PUT', '/api/organizations/team/members/alice/role', { role: 'read' });
    const second = clientOf(there, (await tokenFor(here, 'alice')).token);
    expect(await second.status('GET', '/api/models/team/repo/auth-check/write')).toBe(403);
    await admin.ok('PUT', '/api/models/team/repo/collaborators/alice', { role: 'write' });
    expect(await second.status('GET', '/api/models/team/repo/auth-check/write')).toBe(200);
  });

  test('5 s after a revocation, no node honours the token, the user or the role', async () => {
    const [here, there] = await twoNodes();
    const admin = clientOf(here);
    await createRepo(admin, 'team/repo');
    const users = {};
    for (const name of ['revoked', 'disabled', 'removed']) {
      users[name] = await newUser(here, name);
      await admin.ok('PUT', `/api/organizations/team/members/${name}/role`, { role: 'read' });
    }
    const statusesOn = (node) =>
      Promise.all(
        Object.values(users).map(({ token }) =>
          clientOf(node, token).status('GET', '/team/repo/info/refs?service=git-upload-pack'),
        ),
      );
    expect(await statusesOn(there)).toEqual([200, 200, 200]);

    await admin.ok('DELETE', `/api/users/revoked/tokens/${users.revoked.tokenId}`);
    await admin.ok('PATCH', '/api/users/disabled', { disabled: true });
    await admin.ok('DELETE', '/api/organizations/team/members/removed');
    expect(await statusesOn(here)).toEqual([401, 401, 404]);
    await new Promise((resolve) => setTimeout(resolve, 5000));
    expect(await statusesOn(there)).toEqual([401, 401, 404]);
  });

  test("a deleted user whom a node still remembers cannot make a token for the name's next holder", async () => {
    const [here, there] = await twoNodes();
    const old = clientOf(there, (await newUser(here, 'alice')).token);
    await old.ok('GET', '/api/whoami-v2');
    await clientOf(here).ok('DELETE', '/api/users/alice');
    await newUser(here, 'alice');
    expect([401, 403]).toContain(await old.status('POST', '/api/users/alice/tokens', { name: 'back door' }));
  });

  test('users are listed in pages, in order of name', async () => {
    const admin = clientOf((await twoNodes())[0]);
    for (const name of ['Dora', 'bob', 'bob-2', 'carol']) await admin.ok('POST', '/api/users', { name });
    await admin.ok('POST', '/api/organizations', { name: 'bureau' });
    await admin.ok('DELETE', '/api/users/carol');
    const pages = [];
    for (let url = '/api/users?limit=2'; url; ) {
      const { body, headers } = await admin.call('GET', url);
      pages.push(body.map(({ name }) => name));
      url = /<(.+)>; rel="next"/.exec(headers.get('Link'))?.[1];
    }
    expect(pages).toEqual([
      ['admin', 'bob'],
      ['bob-2', 'Dora'],
    ]);
  });
});

test("an organisation's last admin cannot leave it", async () => {
  const node = await startNode();
  const [alice] = [await newUser(node, 'alice'), await newUser(node, 'bob')];
  await alice.ok('POST', '/api/organizations', { name: 'team' });
  expect(await alice.status('DELETE', '/api/organizations/team/members/alice')).toBe(409);
  await alice.ok('PUT', '/api/organizations/team/members/bob/role', { role: 'admin' });
  await alice.ok('DELETE', '/api/organizations/team/members/alice');
  expect((await alice.ok('GET', '/api/whoami-v2')).orgs).toEqual([]);
});

describe('failed attempts', () => {
  const guess = (node, headers) =>
    clientOf(node, `hf_${Math.random()}`, headers).call('GET', '/api/whoami-v2');
  const from = (address) => ({ 'X-Forwarded-For': address });

  test('unknown tokens get 429 and cost no more store requests, while a proven one goes on working', async () => {
    const node = await startNode({ maxAuthFailures: 3 });
    await clientOf(node).ok('GET', '/api/whoami-v2');
    for (let turn = 0; turn < 3; turn++) expect((await guess(node)).status).toBe(401);
    const before = await node.metric('store_requests_total');
    const { status, headers } = await guess(node);
    expect([status, headers.get('Retry-After')]).toEqual([429, '60']);
    expect(await node.metric('store_requests_total')).toBe(before);
  });

  test('passwords guessed all at once get no further than one by one', async () => {
    const node = await startNode({ maxAuthFailures: 3 });
    await newUser(node, 'alice', { password: PASSWORD });
    const attempts = await Promise.all(
      Array.from({ length: 6 }, () => login(clientOf(node, null), 'alice', 'wrong')),
    );
    expect(attempts.map(({ status }) => status).sort()).toEqual([401, 401, 401, 429, 429, 429]);
    expect((await login(clientOf(node, null), 'alice', PASSWORD)).status).toBe(429);
  });

  test('X-Forwarded-For is ignored from anyone but a configured proxy', async () => {
    const node = await startNode({ maxAuthFailures: 1 });
    await guess(node, from('192.0.2.1'));
    expect((await guess(node, from('192.0.2.2'))).status).toBe(429);
  });

  test('from a configured proxy it tells clients apart, by the last address that is not a proxy', async () => {
    const node = await startNode({
      maxAuthFailures: 1,
      trustedProxies: [{ address: '127.0.0.0', prefix: 8 }],
    });
    await guess(node, from('192.0.2.1'));
    expect((await guess(node, from('192.0.2.2'))).status).toBe(401);
    expect((await guess(node, from('192.0.2.3, 192.0.2.1:4711, 127.0.0.2'))).status).toBe(429);
  });

  test.each([
    ['::ffff:192.0.2.1', '192.0.2.1'],
    ['[2001:db8::1]:443', '2001:db8:0:0::/64'],
    ['2001:DB8:0:7:1:2:3:4', '2001:db8:0:7::/64'],
    ['fe80::1%eth0', 'fe80:0:0:0::/64'],
  ])('%s counts as %s', (address, key) => {
    expect(clientKey(plainAddress(address))).toBe(key);
  });
});
