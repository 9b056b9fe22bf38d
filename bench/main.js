// Compares gitpail with C git. docs/performance.md has the method and the current figures.

import { mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { InvalidArgumentError, Option, program } from 'commander';
import { git } from '../test/support/git.js';
import { generateHistory } from '../test/support/history.js';
import { checkTools, startCGit } from './c-git.js';
import { measureCompaction } from './compaction.js';
import { startGitpail } from './gitpail.js';
import { measureHub } from './hub.js';
import { measureLfs } from './lfs.js';
import { measureListing } from './listing.js';
import { median } from './median.js';
import { workloads } from './workloads.js';

function parseCount(text) {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Write a whole number from 1.');
  return Number(text);
}

const options = program
  .name('npm run bench --')
  .option('--repo <path>', 'a local repository whose history to use (default: a generated history)')
  .option('--rounds <count>', 'how often each server does each piece of work', parseCount, 5)
  .option('--repositories <count>', 'how many repositories to list and search', parseCount, 10_000)
  .option('--megabytes <count>', 'the size of the large file', parseCount, 1000)
  .option('--pushes <count>', 'how many small pushes to make before measuring compaction', parseCount, 10_000)
  .addOption(
    new Option('--only <part>', 'run one part').choices(['git', 'listing', 'lfs', 'hub', 'compaction']),
  )
  .parse()
  .opts();

const megabytes = (bytes) => `${(bytes / 1e6).toFixed(bytes < 1e8 ? 1 : 0)} MB`;

/** The servers take turns, and swap places each round, so that a drifting machine favours neither. */
async function measure(workload, servers) {
  const samples = new Map(servers.map((server) => [server, []]));
  for (let round = 0; round < options.rounds; round++) {
    for (const server of round % 2 ? servers.toReversed() : servers) {
      const prepared = await workload.prepare(server, round);
      const endUsage = await server.beginUsage();
      const began = performance.now();
      const result = await workload.run(server, round, prepared);
      const seconds = (performance.now() - began) / 1000;
      samples.get(server).push({ seconds, bytes: result.bytes, ...(await endUsage()) });
      await workload.check(server, round, result);
    }
  }
  return [...samples.values()].map((rounds) => ({
    seconds: median(rounds.map((round) => round.seconds)),
    cpuSeconds: median(rounds.map((round) => round.cpuSeconds)),
    peakBytes: Math.max(...rounds.map((round) => round.peakBytes)),
    bytes: rounds[0].bytes,
  }));
}

function tableRow(title, [ours, theirs]) {
  const both = (show) => `${show(ours)} / ${show(theirs)}`;
  const cells = [
    title,
    (ours.seconds / theirs.seconds).toFixed(2),
    both(({ seconds }) => `${seconds.toFixed(seconds < 1 ? 3 : 2)} s`),
    both(({ cpuSeconds }) => `${cpuSeconds.toFixed(2)} s`),
    both(({ peakBytes }) => megabytes(peakBytes)),
    ours.bytes ? both(({ bytes }) => megabytes(bytes)) : '',
  ];
  return `| ${cells.join(' | ')} |`;
}

async function historyIn(path, commits) {
  // npm runs scripts in the package's folder, and says in INIT_CWD where it was called from.
  const repo = options.repo && resolve(process.env.INIT_CWD ?? '.', options.repo);
  if (repo) await git('.', 'clone', '--quiet', '--bare', '--no-local', repo, path);
  else await generateHistory(path, { commits });
  return path;
}

async function compareWithGit(scratch, servers) {
  checkTools();
  const source = await historyIn(join(scratch, 'source.git'), 5000);
  const [, objects] = /in-pack: (\d+)/.exec(await git(source, 'count-objects', '-v'));

  servers.push(await startGitpail(join(scratch, 'gitpail')));
  servers.push(await startCGit(join(scratch, 'c-git')));
  const machine = `${availableParallelism()} cores (${cpus()[0].model}), Node ${process.version}`;
  console.log(
    `${options.repo ?? 'A generated history'}: ${objects} objects; ${machine}, ${await git('.', 'version')}`,
  );
  console.log(
    `Medians of ${options.rounds} rounds, as gitpail / C git. A ratio under 1 means gitpail is faster.\n`,
  );
  console.log('| Work | Time ratio | Time | Server CPU | Peak memory | Sent |\n|---|---|---|---|---|---|');
  for (const workload of workloads(source, scratch)) {
    console.log(tableRow(workload.title, await measure(workload, servers)));
  }
}

const scratch = await mkdtemp(join(tmpdir(), 'gitpail-bench-'));
const servers = [];
async function cleanUp() {
  for (const server of servers.splice(0).reverse()) await server.stop();
  await rm(scratch, { recursive: true, force: true, maxRetries: 5 });
}
process.once('SIGINT', () => cleanUp().then(() => process.exit(130)));

try {
  const parts = {
    git: () => compareWithGit(scratch, servers),
    listing: () => measureListing(join(scratch, 'listing'), servers, options),
    hub: () => measureHub(join(scratch, 'hub'), servers, options),
    compaction: async () => {
      // About two thirds of the generated commits are on the main branch.
      const source = await historyIn(join(scratch, 'pushed.git'), Math.ceil(1.6 * options.pushes) + 100);
      await measureCompaction(join(scratch, 'compaction'), source, servers, options);
    },
    lfs: () => measureLfs(join(scratch, 'lfs'), servers, options),
  };
  for (const [name, run] of Object.entries(parts)) if ((options.only ?? name) === name) await run();
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
} finally {
  await cleanUp();
}
