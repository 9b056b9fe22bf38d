import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { GitpailError } from '../../src/errors.js';
import { matchesPattern } from '../../src/repo/protection.js';
import { clientOf, createRepo, listedBy, newUser } from '../support/api.js';
import { git, tryGit } from '../support/git.js';
import { cloneOf, commitFile, overriding, remoteRefs, startNode, workTree } from '../support/node.js';
import { snapshot } from '../support/packs.js';
import { describeEachStore, describeWith, filesUnder } from '../support/suites.js';
import { pushBody, ZERO } from '../support/wire.js';

describeWith('git')("a repository's life", () => {
  test('made by the API it is private, has one commit, and says where it is even if it exists', async () => {
    const node = await startNode();
    const alice = await newUser(node, 'alice');
    const wish = { name: 'data', organization: null, type: 'dataset' };
    const url = `${node.url}/datasets/alice/data`;
    const created = await alice.ok('POST', '/api/repos/create', wish);
    expect(created).toMatchObject({ url, private: true, defaultBranch: 'main' });
    expect(await git(await cloneOf(alice.remote('datasets/alice/data')), 'log', '--format=%H %an %s')).toBe(
      `${created.sha} alice Initial commit`,
    );
    expect(await alice.call('POST', '/api/repos/create', { ...wish, name: 'DATA' })).toMatchObject({
      status: 409,
      body: { url: url.replace(/data$/, 'DATA') },
    });
  });

  test('a user can push a new one only into their own namespace or their organisation', async () => {
    const [node, work] = [await startNode(), await workTree()];
    const alice = await newUser(node, 'alice');
    await git(work, 'push', alice.remote('alice/mine'), 'main');
    expect((await tryGit(work, 'push', alice.remote('team/ours'), 'main')).stderr).toMatch(
      "user alice needs the write role in 'team'",
    );
    await alice.ok('POST', '/api/organizations', { name: 'team' });
    await git(work, 'push', alice.remote('team/ours'), 'main');
    expect(await listedBy(alice)).toEqual(['alice/mine', 'team/ours']);
    expect(await listedBy(clientOf(node, null))).toEqual([]);
  });

  test('a public one is cloned with no token, and hidden again on every node at once', async () => {
    const here = await startNode();
    const there = await startNode({ store: here.config.store });
    await git(await workTree(), 'push', here.remote(), 'main');
    await clientOf(here).ok('PUT', '/api/models/admin/repo/settings', { private: false });
    const clone = await cloneOf(`${there.url}/admin/repo`);
    await commitFile(clone, 'file', 'changed');
    expect((await tryGit(clone, 'push')).stderr).toMatch('could not read Username');
    await clientOf(here).ok('PUT', '/api/models/admin/repo/settings', { visibility: 'private' });
    expect((await tryGit(clone, 'fetch')).code).not.toBe(0);
  });

  test('a bare URL passes over a model that the caller may not know of', async () => {
    const node = await startNode();
    await createRepo(clientOf(node), 'admin/both');
    const { sha } = await createRepo(clientOf(node), 'admin/both', {
      type: 'dataset',
      private: false,
      empty: false,
    });
    expect(await remoteRefs(`${node.url}/admin/both`)).toEqual({ 'refs/heads/main': sha });
  });

  test('a rename or transfer moves no data, frees the old name on every node, and changes who has access', async () => {
    const here = await startNode();
    const there = await startNode({ store: here.config.store });
    const [alice, bob] = [await newUser(here, 'alice'), await newUser(here, 'bob')];
    await git(await workTree(), 'push', alice.remote('alice/old'), 'main');
    const refs = await remoteRefs(there.remote('alice/old'));
    const packs = () => filesUnder(here.config.store).filter((file) => file.includes('packs/'));
    const before = packs();

    await alice.ok('POST', '/api/repos/move', { fromRepo: 'alice/old', toRepo: 'alice/OLD' });
    expect(await listedBy(alice)).toEqual(['alice/OLD']);
    expect(await alice.status('POST', '/api/repos/move', { fromRepo: 'alice/old', toRepo: 'bob/new' })).toBe(
      403,
    );
    await clientOf(here).ok('POST', '/api/repos/move', { fromRepo: 'alice/old', toRepo: 'bob/new' });
    expect(
      (await tryGit('.', '-c', 'protocol.version=0', 'ls-remote', there.remote('alice/old'))).stderr,
    ).toMatch('repository not found');
    expect(await remoteRefs(clientOf(there, bob.token).remote('bob/new'))).toEqual(refs);
    expect(await alice.status('GET', '/api/models/bob/new')).toBe(404);
    expect(packs()).toEqual(before);
  });

  test('a deleted one frees its name, and comes back whole', async () => {
    const node = await startNode();
    const admin = clientOf(node);
    await git(await workTree(), 'push', node.remote(), 'main');
    const refs = await remoteRefs(node.remote());
    const { _id } = await admin.ok('DELETE', '/api/repos/delete', { name: 'repo' });
    expect((await admin.call('GET', '/api/models/admin/repo')).headers.get('X-Error-Code')).toBe(
      'RepoNotFound',
    );
    expect(await admin.ok('GET', '/api/repos?deleted=true')).toMatchObject([{ _id, id: 'admin/repo' }]);

    await createRepo(admin, 'admin/repo');
    expect(await remoteRefs(node.remote())).toEqual({});
    expect(await admin.status('POST', '/api/repos/undelete', { _id })).toBe(409);
    await admin.ok('POST', '/api/repos/undelete', { _id, toRepo: 'admin/back' });
    expect(await remoteRefs(node.remote('admin/back'))).toEqual(refs);
    await cloneOf(node.remote('admin/back'));
    expect(await listedBy(admin, '/api/repos?deleted=true')).toEqual([]);
  });

  test('the default branch can be changed to one that exists, which frees the old one', async () => {
    const [node, work] = [await startNode(), await workTree('first')];
    await git(work, 'push', node.remote(), 'first', 'first:naïve');
    const settings = '/api/models/admin/repo/settings';
    expect(await clientOf(node).status('PUT', settings, { defaultBranch: 'absent', private: false })).toBe(
      400,
    );
    expect(await clientOf(node).ok('PUT', settings, { defaultBranch: 'naïve' })).toMatchObject({
      defaultBranch: 'naïve',
      private: true,
    });
    await git(work, 'push', node.remote(), ':first');
    expect(await git(await cloneOf(node.remote()), 'branch', '--show-current')).toBe('naïve');
  });

  test.each([
    [
      'its token is revoked',
      (admin, alice) => admin.ok('DELETE', `/api/users/alice/tokens/${alice.tokenId}`),
      'token is not valid',
    ],
    [
      'its user is removed',
      (admin) => admin.ok('DELETE', '/api/models/admin/repo/collaborators/alice'),
      'repository not found',
    ],
    [
      'its repository is deleted',
      (admin) => admin.ok('DELETE', '/api/repos/delete', { name: 'repo' }),
      'repository not found',
    ],
    [
      'its branch is protected',
      (admin) => admin.ok('PUT', '/api/models/admin/repo/protected-refs', { pattern: '*', pushers: [] }),
      'may not push',
    ],
  ])('a push is refused if, while it uploads, %s', async (_, change, message) => {
    const node = await startNode();
    const [admin, alice] = [clientOf(node), await newUser(node, 'alice')];
    await createRepo(admin, 'admin/repo');
    await admin.ok('PUT', '/api/models/admin/repo/collaborators/alice', { role: 'write' });
    // Large enough to reach the disk, where it can be seen.
    const { oid, objects } = snapshot(randomBytes(600_000));
    const body = pushBody([[ZERO, oid, 'refs/heads/main']], objects);
    const headers = {
      Authorization: `Bearer ${alice.token}`,
      'Content-Type': 'application/x-git-receive-pack-request',
    };
    const upload = request(`${node.url}/admin/repo/git-receive-pack`, { method: 'POST', headers });
    upload.write(body.subarray(0, -30));
    await expect.poll(node.scratchFiles).toHaveLength(1);

    await change(admin, alice);
    const [response] = await once(upload.end(body.subarray(-30)), 'response');
    expect(String(Buffer.concat(await response.toArray()))).not.toMatch('ok refs/heads/main');
    await expect
      .poll(() => node.logs.find((line) => line.path?.endsWith('receive-pack'))?.refused)
      .toMatch(message);
  });
});

describeWith('git')('protected refs', () => {
  async function protectedRepo(rule) {
    const [node, work] = [await startNode(), await workTree()];
    const alice = await newUser(node, 'alice');
    await commitFile(work, 'file', 'second');
    await git(work, 'tag', 'v1', 'main~1');
    await git(work, 'push', node.remote(), 'main', 'main:release/1', 'main:free', 'v1');
    await clientOf(node).ok('PUT', '/api/models/admin/repo/collaborators/alice', { role: 'write' });
    await clientOf(node).ok('PUT', '/api/models/admin/repo/protected-refs', rule);
    await commitFile(work, 'file', 'third');
    const refusal = async (remote, ...args) =>
      /remote rejected.*\((.*)\)/.exec((await tryGit(work, 'push', remote, ...args)).stderr)?.[1];
    return { node, alice, refusal };
  }

  test('a rule stops force and delete, for admins too, and says that it was the one', async () => {
    const { node, refusal } = await protectedRepo({ pattern: 'release/*' });
    const rule = "protected by the rule 'refs/heads/release/*'";
    expect(await refusal(node.remote(), '+main~2:release/1')).toBe(`${rule}: forced updates are not allowed`);
    expect(await refusal(node.remote(), ':release/1')).toBe(`${rule}: deleting is not allowed`);
    expect(await refusal(node.remote(), 'main:release/1', 'main:release/2', '+main~2:free')).toBeUndefined();
    await clientOf(node).ok('DELETE', '/api/models/admin/repo/protected-refs?pattern=release/*');
    expect(await refusal(node.remote(), ':release/1')).toBeUndefined();
    expect(Object.keys(await remoteRefs(node.remote()))).not.toContain('refs/heads/release/1');
  });

  test('a rule can say who may push, and allow them force', async () => {
    const { node, alice, refusal } = await protectedRepo({
      pattern: 'main',
      pushers: ['admin'],
      allowForce: true,
    });
    expect(await refusal(alice.remote('admin/repo'), 'main')).toBe(
      "protected by the rule 'refs/heads/main': alice may not push here",
    );
    expect(await refusal(node.remote(), '+main~2:main')).toBeUndefined();
  });

  test('moving a protected tag is forcing it, even forwards', async () => {
    const { node, refusal } = await protectedRepo({ pattern: 'refs/tags/v*' });
    expect(await refusal(node.remote(), '+main:refs/tags/v1')).toMatch('forced updates are not allowed');
  });

  test.each([
    ['a', 'a', true],
    ['a', 'ab', false],
    ['a*', 'a/b/c', true],
    ['a*a', 'a', false],
    ['*-x*y', '1-x-xy', true],
    ['a*b*b', 'ab', false],
    ['a.b', 'axb', false],
  ])('the pattern %s and the name %s: %s', (pattern, name, matches) => {
    expect(matchesPattern(pattern, name)).toBe(matches);
  });
});

describeEachStore('repositories on several nodes', [], (newLocation) => {
  test('of creations and renames that race for one name, one gets it, and nothing is lost', async () => {
    const store = newLocation();
    const admins = [clientOf(await startNode({ store })), clientOf(await startNode({ store }))];
    for (const round of [1, 2, 3]) {
      for (const index of [0, 1]) await createRepo(admins[0], `admin/from${round}${index}`);
      const moves = admins.map((admin, index) =>
        admin.status('POST', '/api/repos/move', {
          fromRepo: `admin/from${round}${index}`,
          toRepo: `admin/to${round}`,
        }),
      );
      const creations = admins.map((admin) =>
        admin.status('POST', '/api/repos/create', { name: `to${round}`, empty: true }),
      );
      const statuses = await Promise.all([...moves, ...creations]);
      expect(statuses.toSorted()).toEqual([200, 409, 409, 409]);
      const left = [0, 1]
        .filter((index) => statuses[index] === 409)
        .map((index) => `admin/from${round}${index}`);
      expect(await listedBy(admins[1], `/api/repos?search=m${round}`)).toEqual(left);
      expect(await listedBy(admins[1], `/api/repos?search=to${round}`)).toHaveLength(1);
    }
  });

  test('a listing is paged and searched, in a number of requests that does not depend on its size', async () => {
    const node = await startNode({ store: newLocation() });
    const names = Array.from(
      { length: 60 },
      (_, index) => `${index % 2 ? 'odd' : 'Even'}/model-${100 + index}`,
    );
    await Promise.all(names.map((name) => createRepo(clientOf(node), name)));
    const cold = await startNode({ store: node.config.store });
    const found = [];
    for (let url = '/api/models?limit=25'; url; ) {
      const before = await cold.metric('store_requests_total');
      const { body, headers } = await clientOf(cold).call('GET', url);
      expect((await cold.metric('store_requests_total')) - before).toBe(16);
      found.push(...body.map(({ id }) => id));
      url = /<(http.+)>; rel="next"/.exec(headers.get('Link'))?.[1];
    }
    expect(found).toEqual(names.toSorted());
    expect(await listedBy(clientOf(cold), '/api/models?search=EVEN%20-15&author=even&limit=2')).toEqual([
      'Even/model-150',
      'Even/model-152',
    ]);
    expect(await listedBy(clientOf(cold), '/api/datasets')).toEqual([]);
  });
});

describe('a node that dies in the middle of a change', () => {
  const changes = {
    hiding: ['PUT', '/api/models/admin/old/settings', { private: true }],
    moving: ['POST', '/api/repos/move', { fromRepo: 'admin/old', toRepo: 'admin/new' }],
    deleting: ['DELETE', '/api/repos/delete', { name: 'old' }],
  };

  test.each(Object.keys(changes).flatMap((kind) => [0, 1, 2, 3, 4].map((writes) => [kind, writes])))(
    '%s, after %i writes, leaves listing and look-up agreed, and no name held for long',
    async (kind, writes) => {
      const survivor = await startNode();
      const [admin, stranger] = [clientOf(survivor), clientOf(survivor, null)];
      await createRepo(admin, 'admin/old', { private: false });
      let left = writes;
      const swap = (store, ...args) =>
        left-- > 0 ? store.swap(...args) : Promise.reject(new GitpailError('unconfirmed', 'dead'));
      await clientOf(await startNode({ store: survivor.config.store, wrapStore: overriding({ swap }) })).call(
        ...changes[kind],
      );

      const names = ['admin/new', 'admin/old'];
      const statuses = (client) =>
        Promise.all(names.map((name) => client.status('GET', `/api/models/${name}`)));
      for (const client of [admin, stranger]) {
        const found = await statuses(client);
        expect(await listedBy(client)).toEqual(names.filter((_, index) => found[index] === 200));
      }
      expect([
        ...(await listedBy(admin)),
        ...(await listedBy(admin, '/api/repos?deleted=true')),
      ]).toHaveLength(1);

      vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 11 * 60_000 });
      onTestFinished(() => void vi.useRealTimers());
      const found = await statuses(admin);
      for (const name of names.filter((_, index) => found[index] === 404)) await createRepo(admin, name);
      expect(await listedBy(admin)).toEqual(names);
    },
  );

  test('a write whose reply is lost is made once, and reported as made', async () => {
    const swap = async (store, ...args) => {
      await store.swap(...args);
      throw new GitpailError('unavailable', 'no reply');
    };
    const node = await startNode({ wrapStore: overriding({ swap }) });
    const alice = await newUser(node, 'alice');
    await createRepo(alice, 'alice/repo');
    expect(await alice.ok('GET', '/api/users/alice/tokens')).toHaveLength(1);
    expect(await listedBy(alice)).toEqual(['alice/repo']);
  });
});

describe('a change that is overtaken on another node', () => {
  /** A node on which `overtake` happens just before the first write to the catalog. */
  function overtaken(other, overtake, more) {
    let pending = overtake;
    async function swap(store, key, ...rest) {
      const run = key.startsWith('catalog/') && pending;
      if (run) {
        pending = undefined;
        await run();
      }
      return store.swap(key, ...rest);
    }
    return startNode({ store: other.config.store, wrapStore: overriding({ swap, ...more }) });
  }

  test.each([
    ['a deletion', ['DELETE', '/api/repos/delete', { organization: 'alice', name: 'repo' }], []],
    [
      'a transfer',
      ['POST', '/api/repos/move', { fromRepo: 'alice/repo', toRepo: 'admin/repo' }],
      ['admin/repo'],
    ],
  ])('a rename does not undo %s', async (_, change, left) => {
    const other = await startNode();
    const alice = await newUser(other, 'alice');
    await createRepo(alice, 'alice/repo');
    const slow = clientOf(await overtaken(other, () => clientOf(other).ok(...change)), alice.token);
    expect(
      await slow.status('POST', '/api/repos/move', { fromRepo: 'alice/repo', toRepo: 'alice/renamed' }),
    ).not.toBe(200);
    expect(await listedBy(clientOf(other))).toEqual(left);
  });

  test('a collaborator does not outlive their removal', async () => {
    const other = await startNode();
    const [admin, path] = [clientOf(other), '/api/models/admin/repo/collaborators'];
    const bob = await newUser(other, 'bob');
    await createRepo(admin, 'admin/repo');
    await admin.ok('PUT', `${path}/bob`, { role: 'admin' });
    const slow = clientOf(await overtaken(other, () => admin.ok('DELETE', `${path}/bob`)), bob.token);
    expect(await slow.status('PUT', `${path}/bob`, { role: 'admin' })).toBe(409);
    expect(await admin.ok('GET', path)).toEqual([]);
  });

  test('one that then fails leaves no old name listed', async () => {
    const other = await startNode();
    const admin = clientOf(other);
    await createRepo(admin, 'admin/old');
    let failing = false;
    const rename = async () => {
      await admin.ok('POST', '/api/repos/move', { fromRepo: 'admin/old', toRepo: 'admin/new' });
      failing = true;
    };
    const read = (store, key, held) =>
      failing && key.endsWith('manifest.json')
        ? Promise.reject(new GitpailError('unavailable', 'injected'))
        : store.read(key, held);
    expect(
      await clientOf(await overtaken(other, rename, { read })).status(
        'DELETE',
        '/api/models/admin/old/collaborators/nobody',
      ),
    ).toBe(503);
    expect(await listedBy(admin)).toEqual(['admin/new']);
  });

  test('a repository is not created for an owner that a node only remembers', async () => {
    const here = await startNode();
    const bob = await newUser(here, 'bob');
    await bob.ok('POST', '/api/organizations', { name: 'gone' });
    await clientOf(await startNode({ store: here.config.store }), bob.token).ok(
      'DELETE',
      '/api/organizations/gone',
    );
    expect(await bob.status('POST', '/api/repos/create', { organization: 'gone', name: 'repo' })).not.toBe(
      200,
    );
    expect(await listedBy(clientOf(here))).toEqual([]);
  });
});

test('an admin from outside cannot take a repository away, and a deleted user leaves its rules', async () => {
  const node = await startNode();
  const [admin, bob] = [clientOf(node), await newUser(node, 'bob')];
  await createRepo(admin, 'admin/repo');
  await admin.ok('PUT', '/api/models/admin/repo/collaborators/bob', { role: 'admin' });
  await bob.ok('PUT', '/api/models/admin/repo/protected-refs', {
    pattern: 'main',
    pushers: ['admin', 'bob'],
  });
  expect(await bob.status('POST', '/api/repos/move', { fromRepo: 'admin/repo', toRepo: 'bob/mine' })).toBe(
    403,
  );
  await admin.ok('DELETE', '/api/users/bob');
  await newUser(node, 'bob');
  expect(await admin.ok('GET', '/api/models/admin/repo/protected-refs')).toMatchObject([
    { pushers: ['admin'] },
  ]);
});
