// Who may see each page, and what each form does and for whom.
import { expect, test } from 'vitest';
import { OF_REPOSITORY, OF_SERVER } from '../../src/web/routes.ts';
import { clientOf, createRepo } from '../support/api.js';
import { PASSWORD, visitorOf } from '../support/browser.js';
import { startNode } from '../support/node.js';
import { committer } from '../support/showcase.js';

/** Each may do all that those before may. The repository and the organisation are the owner's. */
const ROLES = ['stranger', 'outsider', 'reader', 'writer', 'owner', 'admin'];
const KEY = 'ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAABAgMEBQYHCAkKCwwNDg8QERITFBUWFxgZGhscHR4f laptop';
const REPO = '/team/repo';

/** Route, the least role that sees it, and its path if that is another. */
const PAGES = [
  ...['/', '/models', '/datasets', '/spaces'].map((path) => [path, 'stranger']),
  ['/:namespace', 'stranger', '/team'],
  ...['/new', '/organizations/new', '/settings/password', '/settings/tokens', '/settings/keys'].map(
    (path) => [path, 'outsider'],
  ),
  ['/organizations/:organization/settings', 'owner', '/organizations/team/settings'],
  ['/settings/users', 'admin'],
  ['/settings/storage', 'admin'],
  ...[
    ...['', '/commits', '/branches', '/discussions'].map((path) => [path, 'reader']),
    ['/tree/:rest{[^]+}', 'reader', '/tree/main'],
    ['/commits/:rest{[^]+}', 'reader', '/commits/main/file'],
    ['/blob/:rest{[^]+}', 'reader', '/blob/main/file'],
    ['/commit/:commit', 'reader', '/commit/main'],
    ['/discussions/:number', 'reader', '/discussions/1'],
    ...['upload', 'new'].map((view) => [`/${view}/:rest{[^]+}`, 'writer', `/${view}/main`]),
    ...['edit', 'delete'].map((view) => [`/${view}/:rest{[^]+}`, 'writer', `/${view}/main/file`]),
    ...['/settings/lfs', '/settings/ref-log'].map((path) => [path, 'writer']),
    ...['/settings', '/settings/access', '/settings/webhooks'].map((path) => [path, 'owner']),
  ].map(([route, least, path = route]) => [REPO + route, least, REPO + path]),
];
/** sessions.test.ts has these. */
const OF_SESSIONS = ['/login', '/login/welcome', '/logout', '/join', '/settings'];

/** In order: page, action, the least role, fields, and what a page has afterwards. A pattern is taken from the page. */
const FORMS = [
  [
    '/new',
    'create',
    'writer',
    { owner: 'team', name: 'more', type: 'dataset' },
    '/datasets/team/more',
    'This repository is empty',
  ],
  ['/organizations/new', 'create', 'outsider', { name: 'club' }, '/club', 'outsider admin'],
  ['/organizations/team/settings', 'grant', 'owner', { user: 'spare', role: 'read' }, '', 'spare read'],
  ['/organizations/team/settings', 'revoke', 'owner', { user: 'spare' }, '/team', /^(?!.*spare)/],
  ['/organizations/bare/settings', 'delete', 'owner', {}, '/bare', 'There is no user or organisation'],
  [
    '/settings/tokens',
    'create',
    'outsider',
    { name: 'ci', scope: 'read', days: '7' },
    '',
    /ci read.*expires in 7 days/,
  ],
  ['/settings/tokens', 'revoke', 'outsider', { id: /name="id" value="(\w+)"/ }, '', 'You have no tokens'],
  ['/settings/keys', 'add', 'outsider', { key: KEY }, '', 'laptopSHA256:'],
  ['/settings/keys', 'remove', 'outsider', { id: /name="id" value="(\w+)"/ }, '', 'You have no keys'],
  ['/settings/users', 'create', 'admin', { name: 'carol', password: PASSWORD }, '', 'carol'],
  [
    '/settings/users',
    'update',
    'admin',
    { name: 'carol', field: 'disabled', value: 'true' },
    '',
    /carol +disabled/,
  ],
  [
    '/settings/users',
    'password',
    'admin',
    { name: 'spare', password: 'another one' },
    '',
    'The password of spare is set',
  ],
  ['/settings/users', 'delete', 'admin', { name: 'carol' }, '', /^(?!.*carol)/],
  ['/settings/storage', 'quota', 'admin', { name: 'team', quota: '2 GB' }, '/team', 'of 2 GB'],
  ['/settings/storage', 'gc', 'admin', {}, '', 'It last ran just now'],
  [
    `${REPO}/new/main`,
    'commit',
    'writer',
    { name: 'a/b', content: 'one\r\n' },
    `${REPO}/raw/main/a/b`,
    /^one\n$/,
  ],
  [
    `${REPO}/edit/main/a/b`,
    'commit',
    'writer',
    { seen: /"seen" value="(\w+)"/, content: 'two' },
    `${REPO}/raw/main/a/b`,
    /^two$/,
  ],
  [
    `${REPO}/delete/main/a/b`,
    'commit',
    'writer',
    { seen: /"seen" value="(\w+)"/ },
    `${REPO}/blob/main/a/b`,
    'There is no file',
  ],
  [
    `${REPO}/settings/ref-log`,
    'restore',
    'writer',
    { ref: 'refs/heads/main', before: /"before" value="(\d+)"/ },
    `${REPO}/raw/main/a/b`,
    /^two$/,
  ],
  [`${REPO}/discussions`, 'open', 'writer', { from: 'side', title: 'Second' }, '', /Second#2/],
  [`${REPO}/discussions/2`, 'status', 'writer', { status: 'closed' }, '', 'writer closed this'],
  [`${REPO}/discussions/1`, 'comment', 'writer', { comment: '*Fine*' }, '', 'just nowFine'],
  [
    `${REPO}/discussions/1`,
    'merge',
    'writer',
    { tip: /"tip" value="(\w+)"/ },
    '',
    /writer merged this.*Propose.*\+proposed/s,
  ],
  [
    `${REPO}/settings/lfs`,
    'rules',
    'owner',
    { threshold: '1kB', suffixes: '.abc, .def' },
    '/api/models/team/repo/settings/lfs',
    /:1000,.*".abc",".def"/,
  ],
  [`${REPO}/settings/lfs`, 'unlock', 'writer', { id: /name="id" value="(\w+)"/ }, '', 'No file is locked'],
  [`${REPO}/settings/access`, 'grant', 'owner', { user: 'spare', role: 'write' }, '', 'spare write'],
  [`${REPO}/settings/access`, 'revoke', 'owner', { user: 'spare' }, '', 'There are no collaborators'],
  [
    `${REPO}/settings/access`,
    'protect',
    'owner',
    { pattern: 'main', pushers: 'writer', force: 'on' },
    '',
    'Can be forced · cannot be deleted · pushed by writer',
  ],
  [`${REPO}/settings/access`, 'unprotect', 'owner', { pattern: 'main' }, '', 'No ref is protected'],
  // No ref changes while the repository has it, so nothing is sent.
  [`${REPO}/settings/webhooks`, 'add', 'owner', { url: 'https://hooks.invalid/' }, '', 'hooks.invalid'],
  [`${REPO}/settings/webhooks`, 'retry', 'owner', { id: /name="id" value="(\w+)"/ }, '', 'being tried again'],
  [
    `${REPO}/settings/webhooks`,
    'remove',
    'owner',
    { id: /name="id" value="(\w+)"/ },
    '',
    'There are no webhooks',
  ],
  [`${REPO}/settings`, 'branch', 'owner', { branch: 'side' }, `${REPO}/branches`, 'side default'],
  [`${REPO}/settings`, 'visibility', 'owner', { visibility: 'public' }, REPO, /^(?!.*model private)/],
  [`${REPO}/settings`, 'move', 'owner', { owner: 'team', name: 'renamed' }, '/team', 'team/renamed'],
  [
    '/team/renamed/settings',
    'delete',
    'owner',
    { confirm: 'team/renamed' },
    '/team',
    'Recently deletedteam/renamed',
  ],
  [
    '/team',
    'undelete',
    'owner',
    { id: /name="id" value="(\w+)"/ },
    '/team/renamed',
    'The repository is back',
  ],
];

async function newWorld() {
  const node = await startNode();
  const admin = clientOf(node);
  await admin.ok('PUT', '/api/users/admin/password', { password: PASSWORD });
  for (const name of ROLES.slice(1, -1)) await admin.ok('POST', '/api/users', { name, password: PASSWORD });
  await admin.ok('POST', '/api/users', { name: 'spare' });
  for (const name of ['team', 'bare']) {
    await admin.ok('POST', '/api/organizations', { name });
    for (const [user, role] of Object.entries({ reader: 'read', writer: 'write', owner: 'admin' })) {
      await admin.ok('PUT', `/api/organizations/${name}/members/${user}/role`, { role });
    }
  }
  await createRepo(admin, 'team/repo');
  const commit = committer(node, 'models/team/repo');
  await commit('Begin', { file: 'text' });
  await commit('Propose', { other: 'proposed' }, '?create_pr=1');
  await admin.ok('POST', '/api/models/team/repo/branch/side', {});
  await admin.call('POST', `${REPO}/info/lfs/locks`, { path: 'file' });
  const visitors = { stranger: visitorOf(node.url) };
  for (const name of ROLES.slice(1)) visitors[name] = await visitorOf(node.url).signIn(name);
  return visitors;
}

test('every page and every form is in a table', () => {
  const pages = [
    ...Object.entries(OF_SERVER),
    ...Object.entries(OF_REPOSITORY).map(([path, page]) => [REPO + path, page]),
  ];
  expect(new Set(pages.map(([route]) => route))).toEqual(
    new Set([...PAGES.map(([route]) => route), ...OF_SESSIONS]),
  );
  const actions = pages.flatMap(([route, page]) =>
    OF_SESSIONS.includes(route) ? [] : Object.keys(page.actions ?? {}),
  );
  // A change of password is in sessions.test.ts too.
  expect([...FORMS.map(([, action]) => action), 'change'].sort()).toEqual(actions.sort());
});

test('each page is shown to those who may see it, and to an outsider a private repository is as an absent one', async () => {
  const visitors = await newWorld();
  for (const [route, least, path = route] of PAGES) {
    const statuses = await Promise.all(ROLES.map(async (role) => (await visitors[role].send(path)).status));
    expect
      .soft(
        ROLES.filter((_, index) => statuses[index] === 200),
        path,
      )
      .toEqual(ROLES.slice(ROLES.indexOf(least)));
    expect(Math.max(...statuses)).toBeLessThan(500);
    if (!path.startsWith(REPO)) continue;
    const [hidden, absent] = await Promise.all(
      [path, path.replace('repo', 'none')].map((each) => visitors.outsider.send(each)),
    );
    expect([hidden.status, hidden.text]).toEqual([absent.status, absent.text]);
  }
  for (const path of ['/', '/team'])
    expect((await visitors.outsider.send(path)).text).not.toMatch(/team\/repo|writer|Storage/);
  for (const [query, count] of Object.entries({
    '/?search=REP': 1,
    '/models?owner=team': 1,
    '/datasets': 0,
    '/?owner=bare': 0,
    '/?search=x': 0,
  })) {
    expect((await visitors.reader.send(query)).text.split('team/repo').length - 1, query).toBe(count);
  }
});

test('each form does its work, for those who may', async () => {
  const visitors = await newWorld();
  for (const [path, action, least, given, result, expected] of FORMS) {
    const { html } = await visitors[least].send(path);
    const fields = Object.fromEntries(
      Object.entries(given).map(([name, value]) => [name, value.exec?.(html)[1] ?? value]),
    );
    for (const role of ROLES.slice(0, ROLES.indexOf(least))) {
      const { status, location } = await visitors[role].post(path, { action, ...fields });
      expect
        .soft(location?.replace(/\?.*/, '') ?? `${status}`, `${role} ${path} ${action}`)
        .toMatch(/^(40[134]|\/login)$/);
    }
    const { status, text } = await visitors[least].post(path, { action, ...fields });
    expect(status, `${path} ${action}: ${text}`).toBeLessThan(400);
    expect.soft((await visitors[least].send(result || path)).text, `${path} ${action}`).toMatch(expected);
  }
});
