import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { parseMoment } from '../../src/times.js';
import { clientOf } from '../support/api.js';
import { git } from '../support/git.js';
import { hubRepo, pagesOf } from '../support/hub.js';
import { AT_ONCE, MAIN, maintainerOf, pushFile } from '../support/maintenance.js';
import { cloneOf, remoteRefs, startNode } from '../support/node.js';
import { operatorOf } from '../support/operator.js';
import { tag } from '../support/packs.js';
import { describeEachStore, describeWith } from '../support/suites.js';
import { rawPush, ZERO } from '../support/wire.js';

const SIDE = 'refs/heads/side';

/** After `then`, main is forced, a branch and a tag are deleted, and another branch is made. */
async function afterAccident(options) {
  const node = await startNode(options);
  const base = await pushFile(node, 'base');
  const side = await pushFile(node, 'side', { parent: base, old: null, ref: SIDE });
  const release = tag(base.tip);
  await rawPush(node, [[ZERO, release.oid, 'refs/tags/v1']], [release]);
  const [before, then] = [await remoteRefs(node.remote()), new Date().toISOString()];
  await sleep(2);
  const forced = await pushFile(node, 'forced', { old: base });
  await rawPush(node, [
    [side.oid, ZERO, SIDE],
    [release.oid, ZERO, 'refs/tags/v1'],
  ]);
  await rawPush(node, [[ZERO, forced.oid, `${SIDE}/below`]], []);
  return { node, repo: hubRepo(node), before, then, base, side, forced };
}

describeEachStore('gitpail restore', ['git'], (newLocation) => {
  test('undoes a forced push and deletions, also after gc, and can itself be undone', async () => {
    const { node, before, then, base } = await afterAccident({ store: newLocation() });
    const [{ text, json }, after] = [operatorOf(node.config.store), await remoteRefs(node.remote())];
    await (await maintainerOf(node)).gc({ graceMs: 0 });
    expect(await text(`restore admin/repo --at ${then} --dry-run`)).toMatch(
      new RegExp(`${MAIN} .* ${base.oid}.*dry run`, 's'),
    );
    expect(await remoteRefs(node.remote())).toEqual(after);

    await text(`restore admin/repo --at ${then}`);
    expect(await remoteRefs(node.remote())).toEqual(before);
    expect(await git(await cloneOf(node.remote()), 'ls-remote', 'origin', 'v1^{}')).toMatch(base.oid);
    const [{ sequence }] = await json('ref-log admin/repo --limit 1');
    await text(`restore admin/repo --before ${sequence}`);
    expect(await remoteRefs(node.remote())).toEqual(after);
  });
});

describeWith('git')('a restore', () => {
  test('can be of some refs only', async () => {
    const { node, repo, then, base } = await afterAccident();
    const after = await remoteRefs(node.remote());
    await repo.ok('POST', '/restore', { at: then, refs: ['main'] });
    expect(await remoteRefs(node.remote())).toEqual({ ...after, [MAIN]: base.oid });
  });

  test('leaves pull requests alone, and a default branch that was not there', async () => {
    const { node, repo, forced } = await afterAccident();
    await repo.ok('POST', '/discussions', { title: 'Open', pullRequest: true });
    await repo.ok('POST', '/restore', { before: 1 });
    expect(await remoteRefs(node.remote())).toEqual({ [MAIN]: forced.oid, 'refs/pr/1': forced.oid });
  });

  test('that cannot be done whole changes nothing, and says why', async () => {
    const { node, repo, then } = await afterAccident();
    const after = await remoteRefs(node.remote());
    async function refusal(request) {
      const { status, body } = await repo.call('POST', '/restore', request);
      return `${status} ${body.error}`;
    }
    expect(await refusal({ at: '2001-01-01T00:00:00Z' })).toMatch(/^400 .*outside the restore window/);
    expect(await refusal({ at: new Date(Date.now() - 3600_000) })).toMatch(
      /^400 .*before the repository was created/,
    );
    expect(await refusal({ at: '2999-01-01T00:00:00+01:00' })).toMatch(/^400 .*in the future/);
    expect(await refusal({ before: 99 })).toBe('400 the log has no entry 99');
    expect(await refusal({})).toMatch('give either at or before');
    expect(await refusal({ at: then, refs: ['mian'] })).toMatch(/^404 there is no ref 'mian'/);
    await repo.ok('PUT', '/protected-refs', { pattern: 'main' });
    expect(await refusal({ at: then })).toMatch(
      /^403 cannot restore 'refs\/heads\/main'.*forced updates are not allowed/,
    );
    await repo.ok('DELETE', '/protected-refs?pattern=main');
    await (await maintainerOf(node)).gc(AT_ONCE);
    for (const dryRun of [true, false]) {
      expect(await refusal({ at: then, dryRun })).toMatch(/^409 .*which gc has removed/);
    }
    expect(await remoteRefs(node.remote())).toEqual(after);
  });

  test.each([
    ['restore admin/repo', 'say when with --at'],
    ['restore admin/repo --at yesterday', 'Write a time such as'],
    ['restore admin/repo --at 31d', 'outside the restore window'],
    ['restore admin/none --at 1h', 'repository not found'],
  ])('is refused for: gitpail %s', async (line, message) => {
    const node = await startNode();
    await pushFile(node, 'base');
    expect(await operatorOf(node.config.store).attempt(line)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(message),
    });
  });
});

describeWith('git')('the ref log', () => {
  test('gives who changed what and when, in pages that reach through its segments', async () => {
    const { node, base, forced } = await afterAccident();
    const names = Array.from({ length: 200 }, (_, index) => `refs/tags/many-${index}`);
    await rawPush(
      node,
      names.map((name) => [ZERO, forced.oid, name]),
      [],
    );
    await pushFile(node, 'last', { parent: forced });

    const pages = await pagesOf(clientOf(node), '/api/models/admin/repo/ref-log?limit=3');
    expect(pages.map((page) => page.map(({ sequence }) => sequence))).toEqual([
      [8, 7, 6],
      [5, 4, 3],
      [2, 1],
    ]);
    expect((await hubRepo(node).ok('GET', '/ref-log?ref=main')).slice(1)).toEqual([
      {
        sequence: 4,
        time: expect.any(String),
        actor: 'admin',
        updates: [{ ref: MAIN, old: base.oid, new: forced.oid }],
      },
      {
        sequence: 1,
        time: expect.any(String),
        actor: 'admin',
        updates: [{ ref: MAIN, old: null, new: base.oid }],
      },
    ]);
  });
});

test.each([
  ['2030-01-31T14:05:00.25Z', '2030-01-31T14:05:00.250Z'],
  ['2030-01-31T14:05:07Z', '2030-01-31T14:05:07.999Z'],
  ['2030-01-31 14:05:07 +0130', '2030-01-31T12:35:07.999Z'],
  ['2030-01-31T14:05-02:00', '2030-01-31T16:05:00.000Z'],
  ['2030-01-31', new Date(2030, 0, 31).toISOString()],
  ['2030-02-31', undefined],
  ['2030-01-31T25:00Z', undefined],
  ['31/01/2030', undefined],
])('the time %s is %s', (text, expected) => {
  expect(parseMoment(text)?.toISOString()).toBe(expected);
});
