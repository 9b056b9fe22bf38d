// What the two servers race at. `prepare` makes a round's input, which both get; only `run` is timed; and `check` sees
// that the work was done. Round 0 is not timed, and git checks gitpail's packs in it.
import assert from 'node:assert/strict';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { git, mustRun } from '../test/support/git.js';
import { atOnce, range } from './at-once.js';
import { sum } from './figures.js';
import { fetchPack, lsRefs, packIn, pushSideBySide } from './wire.js';

/** The repository that is read. */
export const SERVED = 'served';

const listed = (remote, ...patterns) => git('.', 'ls-remote', '--refs', remote, ...patterns);

export function firstPush(source) {
  return {
    title: 'First push, by git push',
    target: 1,
    prepare: (round) => `pushed${round}`,
    repository: (name) => name,
    patienceMs: 180_000,
    before: (server, name) => server.create(name, source.head),
    run: (server, name) => source.pushAll(server.remote(name)),
    check: async (server, name) => assert.equal(await listed(server.remote(name)), await listed(source.path)),
  };
}

export function smallPushes(source, label) {
  return {
    title: '200 small pushes from 8 writers',
    target: 1,
    prepare: async (round) =>
      source.smallPushes(
        range(8).map((writer) => `refs/heads/${label}/${round}-${writer}`),
        25,
      ),
    run: (server, writers) => pushSideBySide(server, SERVED, writers),
    async check(server, writers) {
      const expected = writers.map((pushes) => `${pushes.at(-1).to}\t${pushes[0].ref}`);
      assert.equal(
        await listed(server.remote(SERVED), ...writers.map(([{ ref }]) => ref)),
        expected.join('\n'),
      );
    },
  };
}

export function reads(source, scratch) {
  const clone = join(scratch, 'clone.git');
  let asked = 0;
  const unasked = () => source.behind(++asked);

  /** `prepare` gives a list of requests. */
  const fetches = (title, target, width, prepare) => ({
    title,
    target,
    prepare,
    async run(server, requests, round) {
      const first = [];
      const keep = (index) =>
        round === 0 && index === 0 && server.name === 'gitpail' ? (chunk) => first.push(chunk) : undefined;
      const answers = await atOnce(width, requests, (each, index) =>
        fetchPack(server, SERVED, each, keep(index)),
      );
      return { bytes: sum(answers.map(({ bytes }) => bytes)) / answers.length, first };
    },
    async check(_server, [request], { first }) {
      if (first.length > 0) await checkPack(source, clone, request, packIn(Buffer.concat(first)));
    },
  });

  const byGit = (...flags) => ({
    title: `The same once, by ${['git clone', ...flags].join(' ')}`,
    before: () => rm(clone, { recursive: true, force: true }),
    run: (server) => git(scratch, 'clone', '--quiet', '--bare', ...flags, server.remote(SERVED), clone),
    check: async () => assert.equal(await git(clone, 'rev-parse', 'HEAD'), await source.behind(0)),
  });

  return [
    {
      title: 'ls-refs 500 times, 8 at once',
      target: 10,
      run: async (server) => (await atOnce(8, range(500), () => lsRefs(server, SERVED)))[0],
      async check(server, _input, { bytes }) {
        assert.ok(bytes >= (await listed(server.remote(SERVED))).length);
      },
    },
    fetches('Full clone, 4 at once', 2, 4, async () => Array(4).fill({ wants: await source.tips() })),
    byGit(),
    fetches('Depth-1 clone of a new commit', 1, 1, async () => [{ wants: [await unasked()], depth: 1 }]),
    byGit('--depth=1'),
    fetches('Depth-1 clone of a new commit 16 times, 8 at once', 10, 8, async () =>
      Array(16).fill({ wants: [await unasked()], depth: 1 }),
    ),
    fetches('5 new fetches from 100 commits behind', 2, 1, () =>
      atOnce(1, range(5), async () => {
        const distance = ++asked;
        return { wants: [await source.behind(distance)], haves: [await source.behind(distance + 100)] };
      }),
    ),
    fetches('Blobless clone', 2, 1, async () => [{ wants: await source.tips(), filter: 'blob:none' }]),
    byGit('--filter=blob:none'),
  ];
}

/** Git must be able to index the pack, and find in it all that the request needs. */
async function checkPack(source, clone, { wants, haves = [], depth, filter }, pack) {
  await rm(clone, { recursive: true, force: true });
  await git('.', 'init', '--quiet', '--bare', clone);
  const inClone = async (args, input, env) => (await mustRun('git', args, { cwd: clone, input, env })).stdout;
  const bases = { GIT_ALTERNATE_OBJECT_DIRECTORIES: join(source.path, 'objects') };
  await inClone(['index-pack', '--stdin', '--fix-thin'], pack, haves.length > 0 ? bases : {});

  const list = async (tips, ...flags) => {
    const args = ['rev-list', '--objects', '--no-object-names', '--stdin', ...flags];
    return (await mustRun('git', args, { cwd: source.path, input: tips.join('\n') })).stdout.split('\n');
  };
  const theirs = new Set(haves.length > 0 ? await list(haves) : []);
  const all = await list(wants, ...(depth ? ['-1'] : []), ...(filter ? [`--filter=${filter}`] : []));
  const needed = all.filter((oid) => !theirs.has(oid));
  assert.doesNotMatch(await inClone(['cat-file', '--batch-check'], needed.join('\n')), /missing/);
}
