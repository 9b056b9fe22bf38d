// The client against git, each as a whole process.
import assert from 'node:assert/strict';
import { mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { git, mustRun } from '../test/support/git.js';
import { CLI } from '../test/support/server-process.js';
import { atOnce, range } from './at-once.js';
import { median, printHeading, printRow, showBytes, showTime, timed } from './figures.js';
import { startGitpail } from './gitpail.js';
import { writeNoise } from './large-file.js';

const FILES = 50_000;
const ISOMORPHIC_CLONE = `
  import fs from 'node:fs';
  import git from 'isomorphic-git';
  import http from 'isomorphic-git/http/node';
  await git.clone({ fs, http, url: process.argv[1], dir: process.argv[2] });`;

const node = async (cwd, ...args) => (await mustRun(process.execPath, args, { cwd })).stdout;
const gitpail = (cwd, ...args) => node(cwd, CLI, ...args);

/** The median time of each, after a round that is not timed. They take turns. */
async function byTurns(rounds, contestants, after = async () => {}) {
  const times = contestants.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, work] of contestants.entries()) {
      times[index].push(await timed(work));
      await after();
    }
  }
  return times.map((each) => median(each.slice(1)));
}

const printRace = (title, peer, ours, theirs) =>
  printRow(title, peer, (ours / theirs).toFixed(2), `${showTime(ours)} / ${showTime(theirs)}`);

async function raceStatus(path, rounds) {
  await atOnce(8, range(FILES), async (index) => {
    const folder = join(path, `d${index % 50}/e${index % 1000}`);
    await mkdir(folder, { recursive: true });
    await writeFile(join(folder, `file${index}.txt`), `${index}\n`);
  });
  // Git reads again whatever is as new as the index.
  await sleep(1100);
  for (const args of [['init'], ['add', '.'], ['commit', '-qm', 'Files']]) await gitpail(path, ...args);
  const statuses = [gitpail, git].map(
    (tool) => async () => assert.equal(await tool(path, 'status', '--porcelain'), ''),
  );
  printRace(`A clean status of ${FILES} files`, 'git', ...(await byTurns(rounds, statuses)));
}

async function raceClone(path, server, source, rounds) {
  await server.load('served', source);
  const url = server.remote('served');
  const head = await source.behind(0);
  const [ours, theirs, isomorphic] = await byTurns(
    rounds,
    [
      () => gitpail('.', 'clone', '-q', url, path),
      () => git('.', 'clone', '-q', url, path),
      () => node(import.meta.dirname, '--input-type=module', '-e', ISOMORPHIC_CLONE, url, path),
    ],
    async () => {
      assert.deepEqual(
        [await git(path, 'rev-parse', 'HEAD'), await git(path, 'status', '--porcelain')],
        [head, ''],
      );
      await rm(path, { recursive: true });
    },
  );
  printRace(`A clone of ${source.title}`, 'git', ours, theirs);
  printRace('The same', 'isomorphic-git', ours, isomorphic);
}

async function moveLargeFile(path, server, size) {
  await gitpail('.', 'init', '-b', 'main', path);
  await gitpail(path, 'lfs', 'track', '*.bin');
  const { oid } = await writeNoise(join(path, 'large.bin'), size);
  const usage = `${path}.usage`;
  async function measure(title, cwd, ...args) {
    const ms = await timed(() =>
      mustRun('time', ['-o', usage, '-f', '%M', process.execPath, CLI, ...args], { cwd }),
    );
    printRow(title, showTime(ms), showBytes(1024 * Number(await readFile(usage, 'utf8'))));
  }
  printHeading(`An LFS file of ${showBytes(size)}.`, 'Command', 'Time', 'Peak memory');
  await measure('add', path, 'add', '.');
  await gitpail(path, 'commit', '-m', 'Large');
  await measure('push', path, 'push', server.remote('large'), 'main');
  await rm(path, { recursive: true });
  await measure('clone', '.', 'clone', server.remote('large'), path);
  assert.ok((await mustRun('openssl', ['sha256', '-r', join(path, 'large.bin')])).stdout.startsWith(oid));
}

export async function measureClient(root, source, servers, { rounds, megabytes, match }) {
  const server = await startGitpail(join(root, 'server'));
  servers.push(server);
  printHeading('The client. Medians, as gitpail / its peer.', 'Work', 'Peer', 'Time ratio', 'Time');
  const starts = [() => gitpail('.', '--version'), () => node('.', '-e', '')];
  printRace('gitpail --version', 'Node doing nothing', ...(await byTurns(3 * rounds, starts)));
  if (match.test('status')) await raceStatus(join(root, 'files'), 2 * rounds);
  if (match.test('clone')) await raceClone(join(root, 'clone'), server, source, rounds);
  if (match.test('large')) await moveLargeFile(join(root, 'large'), server, megabytes * 1e6);
}
