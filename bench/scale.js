// The same work at some size and at many times that, each on a node of its own.
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { buildPack } from '../dist/git/pack/build.js';
import { atOnce, range } from './at-once.js';
import { median, printHeading, printRow, showBytes, showTime, timed } from './figures.js';
import { startGitpail } from './gitpail.js';
import { openSource } from './source.js';
import { createRefs, fetchPack, lsRefs, pushPack, pushSideBySide } from './wire.js';

const SMALL_PUSHES = 520;

/** Each push makes a new branch, so that the changes to the refs have to be stored again and again. */
async function smallPush(server, source) {
  const writers = await source.smallPushes(
    range(SMALL_PUSHES).map((index) => `refs/heads/small/${index}`),
    1,
  );
  return async () => (await timed(() => pushSideBySide(server, 'served', [writers.flat()]))) / SMALL_PUSHES;
}

const typical = async (count, work) =>
  median(await atOnce(1, range(count), (index) => timed(() => work(index))));

/** Each yields a title, and a function that gives the time of that work. */
async function* byObjects(server, root, commits) {
  const source = await openSource(root, undefined, commits);
  const wants = await source.tips();
  const behind = await atOnce(1, range(120), source.behind);
  yield ['First push', () => timed(() => server.load('served', source))];
  yield ['First full clone', () => timed(() => fetchPack(server, 'served', { wants }))];
  const fetch = (index) =>
    fetchPack(server, 'served', { wants: [behind[index]], haves: [behind[index + 100]] });
  yield ['Fetch from 100 commits behind', () => typical(15, fetch)];
  yield ['Small push, on average', await smallPush(server, source)];
}

async function* byRefs(server, root, refs) {
  const source = await openSource(root, undefined, 200);
  const to = await source.behind(0);
  await server.load('served', source);
  const pack = buildPack([], 'sha1');
  await createRefs(
    server,
    'served',
    range(refs).map((index) => `refs/tags/many/${index}`),
    to,
    pack,
  );
  yield ['Small push, on average', await smallPush(server, source)];
  const times = () =>
    atOnce(1, range(9), async (index) => {
      await pushPack(server, 'served', { ref: `refs/heads/one-more/${index}`, to, pack });
      return timed(() => lsRefs(server, 'served'));
    });
  yield ['First ls-refs after a push', async () => median(await times())];
}

async function* byRepositories(server, _root, count) {
  const create = (index) => server.call('POST', '/api/repos/create', { name: `r${index}`, empty: true });
  yield [
    'Creating one, on average',
    async () => (await timed(() => atOnce(64, range(count), create))) / count,
  ];
  yield ['ls-refs of one', () => typical(1000, (index) => lsRefs(server, `r${(index * 7919) % count}`))];
}

export async function measureScale(root, running) {
  printHeading('The same work at two sizes.', 'Size', 'Work', 'Time ratio', 'Time', 'Peak memory');
  for (const [unit, sizes, works] of [
    ['commits', [4500, 45_000], byObjects],
    ['tags', [100, 100_000], byRefs],
    ['repositories', [1000, 10_000], byRepositories],
  ]) {
    const results = new Map();
    for (const size of sizes) {
      const server = await startGitpail(join(root, 'node'));
      running.push(server);
      for await (const [title, measure] of works(server, root, size)) {
        const peak = await server.watchMemory();
        results.set(title, [...(results.get(title) ?? []), { ms: await measure(), peak: await peak() }]);
      }
      await running.pop().stop();
      await rm(root, { recursive: true });
    }
    for (const [title, [small, large]] of results) {
      printRow(
        `${sizes.map((size) => size.toLocaleString('en')).join(' / ')} ${unit}`,
        title,
        (large.ms / small.ms).toFixed(1),
        `${showTime(small.ms)} / ${showTime(large.ms)}`,
        `${showBytes(small.peak)} / ${showBytes(large.peak)}`,
      );
    }
  }
}
