import { expect, test } from 'vitest';
import { clientOf, createRepo } from '../support/api.js';
import { PASSWORD, visitorOf } from '../support/browser.js';
import { startNode } from '../support/node.js';

async function withAlice(settings) {
  const node = await startNode(settings);
  await clientOf(node).ok('POST', '/api/users', { name: 'alice', password: PASSWORD });
  return { node, alice: await visitorOf(node.url).signIn('alice') };
}

/** Another browser with the same cookie. */
function copyOf({ cookies }, node) {
  const copy = visitorOf(node.url);
  for (const [name, value] of cookies) copy.cookies.set(name, value);
  return copy;
}

const isSignedIn = async (visitor) => (await visitor.send('/settings/tokens')).status === 200;

test('the first start alone gives a link, which works once, on any node', async () => {
  const first = await startNode();
  const second = await startNode({ store: first.config.store });
  expect(second.welcomePath).toBeUndefined();
  const admin = visitorOf(second.url);
  const accept = (password, again = password) =>
    admin.post(first.welcomePath, { action: 'accept', password, again });
  expect((await admin.send(`${first.welcomePath}x`)).status).toBe(403);
  expect(await accept(PASSWORD, 'a slip')).toMatchObject({
    status: 400,
    text: expect.stringContaining('two passwords differ'),
  });
  expect((await accept('short')).status).toBe(400);
  const { headers } = await accept(PASSWORD);
  expect(headers.getSetCookie()[0]).toMatch(/^gitpail_session=.*; Path=\/; HttpOnly; SameSite=Lax$/);
  expect(await isSignedIn(admin)).toBe(true);
  admin.cookies.clear();
  expect((await accept('another password')).status).toBe(403);
  await admin.signIn('admin');
});

test('a session holds on every node, until it is signed out of', async () => {
  const { node, alice } = await withAlice();
  const [here, there] = [copyOf(alice, node), copyOf(alice, await startNode({ store: node.config.store }))];
  expect(await isSignedIn(there)).toBe(true);
  await alice.post('/logout', { action: 'sign-out' });
  expect(await isSignedIn(here)).toBe(false);
  await expect.poll(() => isSignedIn(there), { interval: 250 }).toBe(false);
});

test("a new password ends the user's other sessions, and so does being disabled or replaced", async () => {
  const { node, alice } = await withAlice();
  const other = await visitorOf(node.url).signIn('alice');
  const change = (current) =>
    alice.post('/settings/password', { action: 'change', current, password: PASSWORD, again: PASSWORD });
  expect((await change('wrong')).status).toBe(403);
  expect((await change(PASSWORD)).status).toBe(303);
  expect([await isSignedIn(alice), await isSignedIn(other)]).toEqual([true, false]);
  const admin = clientOf(node);
  await admin.ok('PATCH', '/api/users/alice', { disabled: true });
  expect(await isSignedIn(alice)).toBe(false);
  await admin.ok('DELETE', '/api/users/alice');
  await admin.ok('POST', '/api/users', { name: 'alice', password: PASSWORD });
  expect(await isSignedIn(alice)).toBe(false);
});

test('sign-in goes back to where it began, but never to another site, and guesses are counted', async () => {
  const { node } = await withAlice({
    maxAuthFailures: 2,
    requireSignIn: true,
    publicUrl: 'https://git.example.com',
  });
  const signIn = (next, password = PASSWORD) =>
    visitorOf(node.url).post(`/login?next=${encodeURIComponent(next)}`, {
      action: 'sign-in',
      name: 'alice',
      password,
    });
  expect((await visitorOf(node.url).send('/a/b?c=d')).location).toBe('/login?next=%2Fa%2Fb%3Fc%3Dd');
  const { location, headers } = await signIn('/a/b?c=d');
  expect([location, headers.getSetCookie()[0]]).toEqual(['/a/b?c=d', expect.stringContaining('; Secure')]);
  for (const next of ['//example.org', '/\\example.org', '/\t/example.org', 'https://example.org'])
    expect((await signIn(next)).location).toBe('/');
  expect((await visitorOf(node.url).send('//example.org/x/y/')).location).toBeNull();
  const statuses = [];
  for (const password of ['wrong', 'wrong', PASSWORD]) statuses.push((await signIn('/', password)).status);
  expect(statuses).toEqual([401, 401, 429]);
});

test('another site can neither post a form nor use the API with the cookie', async () => {
  const { node, alice } = await withAlice();
  await createRepo(clientOf(node), 'alice/repo');
  const create = (fields, headers) =>
    alice.post('/settings/tokens', { action: 'create', name: 'x', scope: 'write', ...fields }, headers);
  const callApi = (headers) =>
    alice.send('/api/users/alice/tokens', {
      method: 'POST',
      body: '{"name":"x"}',
      headers: { 'Content-Type': 'application/json', ...headers },
    });
  const elsewhere = [
    { Origin: 'http://127.0.0.1:1' },
    { Origin: 'null' },
    { 'Sec-Fetch-Site': 'same-site' },
    { 'Sec-Fetch-Site': 'cross-site', Origin: node.url },
  ];
  for (const headers of elsewhere) {
    const signIn = visitorOf(node.url).post(
      '/login',
      { action: 'sign-in', name: 'alice', password: PASSWORD },
      headers,
    );
    expect([
      (await create({}, headers)).status,
      (await callApi(headers)).status,
      (await signIn).status,
    ]).toEqual([403, 403, 403]);
  }
  expect([(await create({ 'form-token': '' })).status, (await callApi({})).status]).toEqual([403, 403]);
  expect(await clientOf(node).ok('GET', '/api/users/alice/tokens')).toEqual([]);
  expect([
    (await create({}, { Origin: node.url })).status,
    (await callApi({ Origin: node.url })).status,
  ]).toEqual([200, 200]);
});

test('people can join only if the operator allows it', async () => {
  const join = async (allowRegistration) => {
    const visitor = visitorOf((await startNode({ allowRegistration })).url);
    await visitor.post('/join', { action: 'join', name: 'bob', password: PASSWORD, again: PASSWORD });
    return isSignedIn(visitor);
  };
  expect([await join(false), await join(true)]).toEqual([false, true]);
});
