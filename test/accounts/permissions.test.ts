// One table of who may do what, on every route. A route that is not in it fails the first test.
import { generateKeyPairSync } from 'node:crypto';
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { createApp } from '../../src/server/http/app.js';
import { clientOf, createRepo, newUser, tokenFor } from '../support/api.js';
import { lfsApi, lfsObject } from '../support/lfs.js';
import { launchNode, startNode } from '../support/node.js';
import { tempDir } from '../support/suites.js';

/** The subject of the routes is the user `reader`, the organisation `team`, or a repository in it. */
const ROLES = {
  stranger: 'has no token',
  outsider: 'is a user with no part in the team',
  reader: 'is in the team as read',
  writer: 'is in the team as write',
  owner: 'is in the team as admin',
  guestReader: 'collaborates as read',
  guestWriter: 'collaborates as write',
  guestAdmin: 'collaborates as admin',
  ownerReading: "has the owner's read-only token",
  ownerHere: "has the owner's token for these repositories",
  ownerElsewhere: "has the owner's token for another repository",
  admin: 'is an admin of the server',
};

const except = (roles, ...left) => roles.filter((role) => !left.includes(role));
const ANYONE = Object.keys(ROLES);
const SIGNED_IN = except(ANYONE, 'stranger');
const FULL_TOKEN = except(SIGNED_IN, 'ownerReading', 'ownerHere', 'ownerElsewhere');
const ADMIN = ['admin'];
const SELF = ['reader', ...ADMIN];
const TEAM_ADMIN = ['owner', ...ADMIN];
const TEAM_WRITE = ['writer', ...TEAM_ADMIN];
const TEAM_READ = ['reader', 'ownerReading', ...TEAM_WRITE];
const REPO_ADMIN = ['guestAdmin', ...TEAM_ADMIN];
const REPO_WRITE = ['writer', 'guestWriter', 'ownerHere', ...REPO_ADMIN];
const REPO_READ = ['reader', 'guestReader', 'ownerReading', ...REPO_WRITE];

const TYPES = ['model', 'dataset', 'space'];
const TICKETED = '/api/:namespace/:name/info/lfs';
const FILE = lfsObject('large');
const NEW_PULL = { title: 'x', pullRequest: true };
const NO_CHANGE = {
  body: { key: 'header', value: { summary: 'x' } },
  headers: { 'Content-Type': 'application/x-ndjson' },
};
/** No ref changes while a repository has it, so nothing is sent. */
const HOOK_URL = 'https://hooks.invalid/';
const PASSWORD = 'a good password';

function sshKey() {
  const raw = generateKeyPairSync('ed25519').publicKey.export({ format: 'der', type: 'spki' }).subarray(-32);
  return `ssh-ed25519 ${Buffer.concat([Buffer.from('\0\0\0\x0bssh-ed25519\0\0\0\x20', 'latin1'), raw]).toString('base64')}`;
}

const git = (service) => ({ headers: { 'Content-Type': `application/x-${service}-request` } });

/** Route, who is allowed, and the request's details. `:name` and `NAME` stand for the repository. */
const TABLE = [
  ['GET /healthz', ANYONE, { open: true }],
  ['GET /metrics', ADMIN],
  ['GET /api/openapi.json', ANYONE],
  ['GET /api/whoami-v2', SIGNED_IN],
  ['POST /api/auth/login', ANYONE, { open: true, body: { name: 'reader', password: PASSWORD } }],
  ['POST /api/auth/register', [], { body: { name: 'new-user', password: PASSWORD } }],

  ['GET /api/users', ADMIN],
  ['POST /api/users', ADMIN, { body: { name: 'new-user' } }],
  ['GET /api/users/:user/overview', ANYONE],
  ['PATCH /api/users/:user', ADMIN, { body: { admin: true } }],
  ['DELETE /api/users/:user', ADMIN],
  ['PUT /api/users/:user/password', SELF, { body: { password: 'another one', currentPassword: PASSWORD } }],
  ['GET /api/users/:user/tokens', SELF],
  ['POST /api/users/:user/tokens', SELF, { body: { name: 'new' } }],
  ['DELETE /api/users/:user/tokens/:id', SELF, { id: 'token' }],
  ['GET /api/users/:user/keys', SELF],
  ['POST /api/users/:user/keys', SELF, { body: { key: sshKey() } }],
  ['DELETE /api/users/:user/keys/:id', SELF, { id: 'key' }],

  ['GET /api/organizations', ADMIN],
  ['POST /api/organizations', FULL_TOKEN, { body: { name: 'new-team' } }],
  ['GET /api/organizations/:organization/overview', ANYONE],
  ['DELETE /api/organizations/:organization', TEAM_ADMIN, { organization: 'bare-team' }],
  ['GET /api/organizations/:organization/members', TEAM_READ],
  ['PUT /api/organizations/:organization/members/:user/role', TEAM_ADMIN, { body: { role: 'admin' } }],
  ['DELETE /api/organizations/:organization/members/:user', ['reader', ...TEAM_ADMIN]],

  ['GET /api/quota/:namespace', TEAM_READ],
  ['PUT /api/quota/:namespace', ADMIN, { body: { quotaBytes: 1 } }],
  ['DELETE /api/quota/:namespace', ADMIN],
  ['GET /api/gc', ADMIN],
  ['POST /api/gc', ADMIN, { body: { dryRun: true } }],
  // These three take a ticket, and no token.
  [`GET ${TICKETED}/download`, []],
  [`PUT ${TICKETED}/upload`, []],
  [`POST ${TICKETED}/complete/:upload_id`, [], { body: FILE }],
  ...['upload', 'complete', 'verify'].map((path) => [`POST ${TICKETED}/${path}`, REPO_WRITE, { body: FILE }]),
  ['POST /api/xet/:place/v1/xorbs/default/:hash', []],
  ['POST /api/xet/:place/v1/shards', []],
  ['POST /api/xet/:place/v2/shards', []],
  ['POST /api/validate-yaml', ANYONE, { body: { content: '' } }],
  ['GET /api/repos', ANYONE],
  ['POST /api/repos/create', TEAM_WRITE, { body: { organization: 'team', name: 'NAME-2', empty: true } }],
  ['DELETE /api/repos/delete', REPO_ADMIN, { body: { organization: 'team', name: 'NAME' } }],
  ['POST /api/repos/move', TEAM_ADMIN, { body: { fromRepo: 'team/NAME', toRepo: 'team/moved' } }],
  ['POST /api/repos/undelete', TEAM_ADMIN, { id: 'deleted', body: { _id: 'ID' } }],
  ...TYPES.flatMap((type) => {
    const repo = `/api/${type}s/:namespace/:name`;
    return [
      [`GET /api/${type}s`, ANYONE],
      [`GET ${repo}`, REPO_READ],
      [`GET ${repo}/revision/:revision`, REPO_READ],
      [`GET ${repo}/tree/:revision`, REPO_READ],
      [`GET ${repo}/tree/:revision/:path{[^]+}`, REPO_READ, { path: 'folder' }],
      [`POST ${repo}/paths-info/:revision`, REPO_READ, { body: { paths: [] } }],
      [`GET ${repo}/commits/:revision`, REPO_READ],
      [`GET ${repo}/refs`, REPO_READ],
      [`POST ${repo}/branch/:branch`, REPO_WRITE, { body: { overwrite: true } }],
      [`DELETE ${repo}/branch/:branch`, REPO_WRITE],
      [`POST ${repo}/tag/:revision`, REPO_WRITE, { body: { tag: 'new' } }],
      [`DELETE ${repo}/tag/:revision`, REPO_WRITE],
      [`POST ${repo}/super-squash/:branch`, REPO_WRITE],
      [`POST ${repo}/preupload/:revision`, REPO_WRITE, { body: { files: [] } }],
      [`GET ${repo}/xet-write-token/:revision`, REPO_WRITE],
      [`POST ${repo}/commit/:revision`, REPO_WRITE, NO_CHANGE],
      [`GET ${repo}/discussions`, REPO_READ],
      [`POST ${repo}/discussions`, REPO_WRITE, { body: NEW_PULL }],
      [`GET ${repo}/discussions/:number`, REPO_READ],
      [`POST ${repo}/discussions/:number/comment`, REPO_WRITE, { body: { comment: 'x' } }],
      [`POST ${repo}/discussions/:number/status`, REPO_WRITE, { body: { status: 'open' } }],
      [`POST ${repo}/discussions/:number/merge`, REPO_WRITE],
      [`GET ${repo}/auth-check`, REPO_READ],
      [`GET ${repo}/auth-check/write`, REPO_WRITE],
      [`PUT ${repo}/settings`, REPO_ADMIN, { body: { private: false } }],
      [`GET ${repo}/settings/lfs`, REPO_READ],
      [`GET ${repo}/collaborators`, REPO_WRITE],
      [`PUT ${repo}/collaborators/:user`, REPO_ADMIN, { body: { role: 'admin' } }],
      [`DELETE ${repo}/collaborators/:user`, REPO_ADMIN, { user: 'guestReader' }],
      [`GET ${repo}/protected-refs`, REPO_WRITE],
      [`PUT ${repo}/protected-refs`, REPO_ADMIN, { body: { pattern: 'other' } }],
      [`DELETE ${repo}/protected-refs`, REPO_ADMIN, { query: 'pattern=main' }],
      [`GET ${repo}/ref-log`, REPO_WRITE],
      [`POST ${repo}/restore`, REPO_WRITE, { body: { before: 2, dryRun: true } }],
      [`GET ${repo}/webhooks`, REPO_ADMIN],
      [`POST ${repo}/webhooks`, REPO_ADMIN, { body: { url: HOOK_URL } }],
      [`DELETE ${repo}/webhooks/:id`, REPO_ADMIN, { id: 'webhook' }],
      [`POST ${repo}/webhooks/:id/retry`, REPO_ADMIN, { id: 'webhook' }],
    ];
  }),

  ...['', ...TYPES.map((type) => `/${type}s`)].flatMap((prefix) => {
    const repo = `${prefix}/:namespace/:name`;
    return [
      [`GET ${repo}/info/refs`, REPO_READ, { query: 'service=git-upload-pack' }],
      [`GET ${repo}/info/refs`, REPO_WRITE, { query: 'service=git-receive-pack' }],
      [`POST ${repo}/git-upload-pack`, REPO_READ, git('git-upload-pack')],
      [`POST ${repo}/git-upload-archive`, REPO_READ, git('git-upload-archive')],
      [`GET ${repo}/info/refs`, REPO_READ],
      [`GET ${repo}/resolve/:revision/:path{[^]+}`, REPO_READ],
      [`GET ${repo}/raw/:revision/:path{[^]+}`, REPO_READ],
      [`GET ${repo}/media/:revision/:path{[^]+}`, REPO_READ],
      [`GET ${repo}/HEAD`, REPO_READ],
      [`GET ${repo}/objects/info/packs`, REPO_READ],
      [`GET ${repo}/objects/pack/:file`, REPO_READ, { file: 'pack' }],
      [`GET ${repo}/archive/:file{.+}`, REPO_READ, { file: 'archive' }],
      [`POST ${repo}/git-receive-pack`, REPO_WRITE, git('git-receive-pack')],
      [
        `POST ${repo}/info/lfs/objects/batch`,
        REPO_READ,
        { body: { operation: 'download', objects: [FILE] } },
      ],
      [`POST ${repo}/info/lfs/objects/batch`, REPO_WRITE, { body: { operation: 'upload', objects: [FILE] } }],
      [`GET ${repo}/info/lfs/locks`, REPO_READ],
      [`POST ${repo}/info/lfs/locks`, REPO_WRITE, { body: { path: 'new' } }],
      [`POST ${repo}/info/lfs/locks/verify`, REPO_WRITE, { body: {} }],
      [`POST ${repo}/info/lfs/locks/:lock/unlock`, REPO_WRITE, { body: { force: true } }],
    ];
  }),
];

test('every route of the server is in the table', () => {
  // The pages have a table of their own, in test/web/.
  const routes = createApp({ config: {}, packs: {} }).routes.filter(
    ({ method, handler }) => method !== 'ALL' && !/^serve(Page|Asset)/.test(handler.name),
  );
  expect(new Set(routes.map(({ method, path }) => `${method} ${path}`))).toEqual(
    new Set(TABLE.map(([route]) => route)),
  );
});

const world = { store: '', node: undefined, tokens: {}, ids: {}, files: {} };

beforeAll(async () => {
  const node = await launchNode();
  const admin = clientOf(node);
  const users = {};
  for (const name of except(FULL_TOKEN, 'admin')) {
    users[name] = await newUser(node, name, name === 'reader' ? { password: PASSWORD } : {});
  }
  for (const name of ['team', 'bare-team']) {
    await users.owner.ok('POST', '/api/organizations', { name });
    await users.owner.ok('PUT', `/api/organizations/${name}/members/reader/role`, { role: 'read' });
    await users.owner.ok('PUT', `/api/organizations/${name}/members/writer/role`, { role: 'write' });
  }
  const repositories = TYPES.flatMap((type) => ['private', 'public'].map((name) => ({ type, name })));
  for (const { type, name } of repositories) {
    await createRepo(users.owner, `team/${name}`, {
      type,
      visibility: name,
      files: [{ path: 'folder/file', content: 'x' }],
    });
    for (const [path, body] of [['branch/side'], ['tag/main', { tag: 'side' }], ['discussions', NEW_PULL]]) {
      await admin.ok('POST', `/api/${type}s/team/${name}/${path}`, body);
    }
    world.files[`${type} ${name} pack`] = /pack-\S+/.exec(
      await admin.ok('GET', `/${type}s/team/${name}/objects/info/packs`),
    )[0];
    const lfs = lfsApi(admin, `${type}s/team/${name}`);
    if ((await lfs.ask('upload', FILE)).actions) await lfs.upload(FILE);
    world.files[`${type} ${name} lock`] = (
      await admin.call('POST', `${lfs.base}/locks`, { path: 'a' })
    ).body.lock.id;
    await admin.ok('PUT', `/api/${type}s/team/${name}/protected-refs`, { pattern: 'main' });
    for (const [user, role] of Object.entries({
      guestReader: 'read',
      guestWriter: 'write',
      guestAdmin: 'admin',
    })) {
      await admin.ok('PUT', `/api/${type}s/team/${name}/collaborators/${user}`, { role });
    }
  }
  await createRepo(users.owner, 'team/elsewhere');
  await createRepo(users.owner, 'team/deleted', { private: false });
  world.ids = {
    deleted: (await admin.ok('DELETE', '/api/repos/delete', { organization: 'team', name: 'deleted' }))._id,
    token: (await tokenFor(node, 'reader')).tokenId,
    key: (await admin.ok('POST', '/api/users/reader/keys', { key: sshKey() })).id,
  };
  users.ownerReading = await tokenFor(node, 'owner', { scope: 'read' });
  users.ownerHere = await tokenFor(node, 'owner', {
    repositories: repositories.map(({ type, name }) => `${type}s/team/${name}`),
  });
  users.ownerElsewhere = await tokenFor(node, 'owner', { repositories: ['team/elsewhere'] });
  users.admin = await newUser(node, 'operator', { admin: true });
  world.tokens = Object.fromEntries(ANYONE.map((role) => [role, users[role]?.token ?? null]));
  world.store = node.config.store;
  await node.stop();
  world.node = await launchNode({ store: copyOfStore() });
  return () => world.node.stop();
});

function copyOfStore() {
  const store = tempDir();
  cpSync(world.store, store, { recursive: true });
  return store;
}

function restoreRepositories() {
  for (const folder of ['catalog', 'repos']) {
    rmSync(join(world.node.config.store, folder), { recursive: true });
    cpSync(join(world.store, folder), join(world.node.config.store, folder), { recursive: true });
  }
}

const nodeOnCopy = (options) => startNode({ store: copyOfStore(), ...options });

function send(node, role, route, details, name) {
  const { query = '', body, headers, id, user = 'reader', organization = 'team' } = details;
  const type = /^\w+ \/(dataset|space)s/.exec(route)?.[1] ?? 'model';
  const own = (thing) => world.files[`${type} ${name === 'public' ? name : 'private'} ${thing}`];
  const file = details.file === 'pack' ? own('pack') : 'main.tar';
  const within = { revision: 'side', branch: 'side', number: 1, path: details.path ?? 'folder/file' };
  const values = {
    ...within,
    namespace: 'team',
    name,
    user,
    organization,
    id: world.ids[id],
    file,
    lock: own('lock'),
  };
  const [method, path] = route.replace(/:(\w+)(\{.*\})?/g, (_, parameter) => values[parameter]).split(' ');
  const filled =
    body && JSON.parse(JSON.stringify(body).replace('NAME', name).replace('"ID"', `"${values.id}"`));
  return clientOf(node, world.tokens[role], headers).call(method, `${path}?${query}`, filled);
}

async function newWebhook(route, name) {
  const path = `${/\/api\/\w+/.exec(route)}/team/${name}/webhooks`;
  return (await clientOf(world.node).ok('POST', path, { url: HOOK_URL })).id;
}

const isAboutRepository = (route, { body }) =>
  /:name\b/.test(route) || JSON.stringify(body ?? '').includes('NAME');
const changesState = (route) => /^(POST|PUT|PATCH|DELETE) (\/api\/(?!auth|:)|.*(locks|unlock)$)/.test(route);

describe.each(TABLE.map(([route, allowed, details = {}]) => ({ route, allowed, details })))(
  '$route',
  ({ route, allowed, details }) => {
    const names = isAboutRepository(route, details) ? ['private', 'public'] : [''];

    test.each(names)('lets in exactly those whom the table names %s', async (name) => {
      const expected = name === 'public' && allowed === REPO_READ ? ANYONE : allowed;
      const admitted = [];
      for (const role of ANYONE) {
        const mayChange = changesState(route) && expected.includes(role);
        // A node keeps accounts in memory for a while, but reads a repository afresh.
        const node = mayChange && !/:name\b/.test(route) ? await nodeOnCopy() : world.node;
        if (details.id === 'webhook') world.ids.webhook = await newWebhook(route, name);
        const { status } = await send(node, role, route, details, name);
        expect([200, 201, 401, 403, 404], `${role}, who ${ROLES[role]}`).toContain(status);
        if (status <= 201) admitted.push(role);
        if (mayChange && node === world.node) restoreRepositories();
      }
      expect(admitted.toSorted()).toEqual(expected.toSorted());
    });

    if (!isAboutRepository(route, details)) return;
    test('answers alike for a private repository and an absent one', async () => {
      const { node } = world;
      for (const role of except(ANYONE, ...REPO_READ)) {
        const [hidden, absent] = [
          await send(node, role, route, details, 'private'),
          await send(node, role, route, details, 'missing'),
        ];
        const seen = ({ status, body, headers }) => ({
          status,
          body,
          headers: [...headers].filter(([name]) => name !== 'date'),
        });
        expect(seen(hidden), role).toEqual(seen(absent));
      }
    });
  },
);

test('with sign-in required, a stranger gets nothing but the health check and the login', async () => {
  const node = await nodeOnCopy({ requireSignIn: true });
  for (const [route, allowed, details = {}] of TABLE.filter(([, allowed]) => allowed.length > 0)) {
    expect((await send(node, 'stranger', route, details, 'public')).status, route).toBe(
      details.open ? 200 : 401,
    );
    if (allowed === REPO_READ) {
      expect((await send(node, 'outsider', route, details, 'public')).status, route).toBe(200);
    }
  }
});

test('a listing shows each role exactly the repositories that it may read', async () => {
  const node = await nodeOnCopy();
  for (const role of ANYONE) {
    const listed = await clientOf(node, world.tokens[role]).ok('GET', '/api/datasets');
    expect(
      listed.map(({ id }) => id),
      role,
    ).toEqual(REPO_READ.includes(role) ? ['team/private', 'team/public'] : ['team/public']);
  }
});
