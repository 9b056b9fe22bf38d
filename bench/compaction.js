// Pushes a history one commit at a time, and compares what that leaves with the same history pushed at once.
import { readdir, readFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { git } from '../test/support/git.js';
import { median, printHeading, printRow, showBytes, showTime, sum, timed } from './figures.js';
import { startGitpail } from './gitpail.js';
import { thinPack } from './source.js';
import { pushPack } from './wire.js';

const PUSHES_PER_ROUND = 10;

async function bytesUnder(folder, pattern) {
  const names = (await readdir(folder)).filter((name) => pattern.test(name));
  return sum(await Promise.all(names.map(async (name) => (await stat(join(folder, name))).size)));
}

const push = (server, name, from, to, pack) =>
  pushPack(server, name, { ref: 'refs/heads/main', from, to, pack });

/** Measures the packs, indexes and graph files that the manifest names. */
async function settledState(server, name) {
  const folder = await server.settle(name);
  const { packs } = JSON.parse(await readFile(join(folder, 'manifest.json')));
  const live = new RegExp(packs.map(({ id }) => id).join('|'));
  const logBytes = await bytesUnder(join(folder, 'log'), /./).catch(() => 0);
  return { packs: packs.length, bytes: await bytesUnder(join(folder, 'packs'), live), logBytes };
}

export async function measureCompaction(root, source, servers, { pushes, rounds }) {
  const all = (await git(source, 'rev-list', '--first-parent', '--reverse', 'HEAD')).split('\n');
  const later = all.splice(-rounds * PUSHES_PER_ROUND);
  const first = Math.max(0, all.length - pushes);
  const tip = all.at(-1);
  const server = await startGitpail(join(root, 'warm'));
  servers.push(server);
  for (let index = first; index < all.length; index++) {
    const from = index > first ? all[index - 1] : undefined;
    await push(server, 'aged', from, all[index], await thinPack(source, from, all[index]));
  }
  const aged = await settledState(server, 'aged');

  const collected = join(root, 'collected.git');
  await git(root, 'clone', '--quiet', '--bare', server.remote('aged'), collected);
  await git(collected, 'fsck', '--no-progress');
  // With -f, so that git does not merely keep the deltas that gitpail chose.
  await git(collected, 'repack', '-adfq');
  await git(collected, 'gc', '--quiet');
  const gitBytes = await bytesUnder(join(collected, 'objects/pack'), /\.(pack|idx)$/);
  await git(collected, 'push', '--quiet', server.remote('fresh'), 'main');

  const times = { aged: { clone: [], push: [] }, fresh: { clone: [], push: [] } };
  const inTurn = (round) => (round % 2 ? ['fresh', 'aged'] : ['aged', 'fresh']);
  for (let round = 0; round < rounds; round++) {
    for (const name of inTurn(round)) {
      const folder = join(root, 'cold');
      const cold = await startGitpail(folder, { store: server.store });
      const clone = () =>
        git(root, 'clone', '--quiet', '--bare', cold.remote(name), join(folder, 'clone.git'));
      times[name].clone.push(await timed(clone).finally(cold.stop));
      await rm(folder, { recursive: true });
    }
  }
  for (const [index, to] of later.entries()) {
    const from = later[index - 1] ?? tip;
    const pack = await thinPack(source, from, to);
    for (const name of inTurn(index))
      times[name].push.push(await timed(() => push(server, name, from, to, pack)));
  }

  const row = (title, ours, theirs, show) =>
    printRow(title, (ours / theirs).toFixed(2), `${show(ours)} / ${show(theirs)}`);
  const compare = (title, work) => row(title, median(times.aged[work]), median(times.fresh[work]), showTime);
  const caption = `After ${all.length - first} pushes: ${aged.packs} packs, and ${showBytes(aged.logBytes)} of ref log.`;
  printHeading(caption, 'Measure', 'Ratio', 'Amounts');
  row('Size, to that under git gc', aged.bytes, gitBytes, showBytes);
  compare('A small push, to one on a fresh copy', 'push');
  compare('A cold clone, to one of a fresh copy', 'clone');
}
