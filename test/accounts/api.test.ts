import { expect, test } from 'vitest';
import { USUAL_LIMITS } from '../../src/limits.js';
import { createApp } from '../../src/server/http/app.js';
import { clientOf, createRepo } from '../support/api.js';
import { AUTHORIZED, startNode } from '../support/node.js';

test('the OpenAPI document describes every route under /api, with its body and result', async () => {
  const { openapi, paths } = await clientOf(await startNode(), null).ok('GET', '/api/openapi.json');
  const described = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path.replace(/\{(\w+)\}/g, ':$1')}`),
  );
  const routes = createApp({ config: {}, packs: { limits: USUAL_LIMITS } }).routes.filter(
    ({ method, path }) => method !== 'ALL' && path.startsWith('/api/'),
  );
  expect(openapi).toBe('3.1.0');
  expect(described.sort()).toEqual(
    routes.map(({ method, path }) => `${method} ${path.replace(/\{.*/, '')}`).sort(),
  );

  const { requestBody, responses } = paths['/api/users/{user}/tokens'].post;
  expect(requestBody.content['application/json'].schema).toMatchObject({
    required: ['name'],
    properties: { scope: { enum: ['read', 'write'] } },
  });
  expect(responses[200].content['application/json'].schema.required).toContain('token');
});

test.each([
  ['PUT', '/api/models/admin/repo/settings', { privat: true }, 400, 'Unrecognized key: "privat"'],
  ['PUT', '/api/models/admin/repo/settings', { private: 'no' }, 400, "invalid body at 'private'"],
  ['PUT', '/api/models/admin/repo/settings', { private: true, visibility: 'public' }, 400, 'contradict'],
  ['PUT', '/api/models/admin/repo/settings', { gated: 'auto' }, 400, 'gated repositories are not supported'],
  ['PUT', '/api/models/admin/repo/protected-refs', { pattern: 'a b' }, 400, "'a b' is not a valid pattern"],
  ['PUT', '/api/models/admin/repo/collaborators/nobody', { role: 'read' }, 404, "there is no user 'nobody'"],
  ['POST', '/api/repos/create', { name: 'a/../b' }, 400, 'not a valid repository name'],
  ['POST', '/api/repos/create', { name: '名\r\nX-Evil: 1' }, 400, "'名\\x0d\\x0aX-Evil: 1'"],
  [
    'POST',
    '/api/repos/move',
    { fromRepo: 'admin/repo', toRepo: 'nobody/repo' },
    404,
    "no user or organisation 'nobody'",
  ],
  [
    'POST',
    '/api/repos/move',
    { fromRepo: 'admin/repo', toRepo: 'spaces/admin/repo' },
    400,
    'a model cannot become a space',
  ],
  ['POST', '/api/users/admin/tokens', { name: '\x1b[2J' }, 400, 'must be one line'],
  ['POST', '/api/users', { name: 'x'.repeat(2_000_000) }, 413, '--max-json-size'],
  ['GET', '/api/models?limit=0', undefined, 400, "invalid query at 'limit'"],
  ['GET', '/api/models?apps=ollama', undefined, 400, 'Unrecognized key: "apps"'],
  ['GET', '/api/models/lonely', undefined, 404, 'repository not found'],
  ['GET', '/api/nothing', undefined, 404, 'is not offered'],
])('%s %s, case %#, is refused with its cause', async (method, path, body, status, message) => {
  const admin = clientOf(await startNode());
  await createRepo(admin, 'admin/repo');
  const response = await admin.call(method, path, body);
  expect(response).toMatchObject({ status, body: { error: expect.stringContaining(message) } });
  expect(response.headers.get('X-Error-Message')).toBe(response.body.error.replace('名', '?'));
});

test.each([
  ['text/plain', '{"name":"alice"}', 'send a JSON body, with Content-Type: application/json'],
  ['application/json', '{"password":"secret', 'the body is not valid JSON'],
])('a body of %s, %s, is refused', async (type, body, error) => {
  const response = await fetch(`${(await startNode()).url}/api/users`, {
    method: 'POST',
    headers: { ...AUTHORIZED, 'Content-Type': type },
    body,
  });
  expect([response.status, await response.json()]).toEqual([400, { error }]);
});

test('URLs in a response begin with the public URL', async () => {
  const admin = clientOf(await startNode({ publicUrl: 'https://example.com/git' }));
  expect((await createRepo(admin, 'admin/one')).url).toBe('https://example.com/git/admin/one');
  await createRepo(admin, 'admin/two');
  expect((await admin.call('GET', '/api/models?limit=1')).headers.get('Link')).toMatch(
    '<https://example.com/git/api/models?limit=1&cursor=',
  );
});
