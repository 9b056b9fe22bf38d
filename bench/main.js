// docs/performance.md has the method and the current figures.

import { mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { InvalidArgumentError, Option, program } from 'commander';
import { git } from '../test/support/git.js';
import { measureClient } from './client.js';
import { measureCompaction } from './compaction.js';
import { measureHub } from './hub.js';
import { measureLfs } from './lfs.js';
import { measureListing } from './listing.js';
import { measureLoad } from './load.js';
import { measurePages } from './pages.js';
import { raceGit } from './race.js';
import { measureScale } from './scale.js';
import { openSource } from './source.js';

function parseCount(text) {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Write a whole number from 1.');
  return Number(text);
}

const sourceIn = (root, { repo }, commits = 5000) => openSource(root, repo, commits);

/** Each gets a folder, a list for the servers that it starts, and the options. */
const PARTS = {
  git: async (root, servers, options) => raceGit(root, await sourceIn(root, options), servers, options),
  load: async (root, servers, options) => measureLoad(root, await sourceIn(root, options), servers, options),
  client: async (root, servers, options) =>
    measureClient(root, await sourceIn(root, options), servers, options),
  pages: async (root, servers, options) =>
    measurePages(root, await sourceIn(root, options), servers, options),
  scale: measureScale,
  listing: measureListing,
  hub: measureHub,
  async compaction(root, servers, options) {
    // About two thirds of the generated commits are on the main branch.
    const source = await sourceIn(root, options, Math.ceil(1.6 * options.pushes) + 100);
    await measureCompaction(root, source.path, servers, options);
  },
  lfs: measureLfs,
};

const options = program
  .name('npm run bench --')
  .option('--repo <path>', 'a local repository whose history to use (default: a generated history)')
  .option('--rounds <count>', 'how often each server does each piece of work', parseCount, 5)
  .option('--repositories <count>', 'how many repositories to list and search', parseCount, 10_000)
  .option('--megabytes <count>', 'the size of the large file', parseCount, 1000)
  .option('--pushes <count>', 'how many small pushes to make before measuring compaction', parseCount, 10_000)
  .option(
    '--match <pattern>',
    'in the part git, only the work whose title, then ", fresh" or ", aged", matches; in load, of crowd, cold and writers; in client, of status, clone and large',
    (text) => new RegExp(text),
    /./,
  )
  .addOption(new Option('--only <parts...>', 'run some parts').choices(Object.keys(PARTS)))
  .parse()
  .opts();

const scratch = await mkdtemp(join(tmpdir(), 'gitpail-bench-'));
const servers = [];
async function stopServers() {
  for (const server of servers.splice(0).reverse()) await server.stop();
}
async function cleanUp() {
  await stopServers();
  await rm(scratch, { recursive: true, force: true, maxRetries: 5 });
}
process.once('SIGINT', () => cleanUp().then(() => process.exit(130)));

try {
  console.log(
    `${availableParallelism()} cores (${cpus()[0].model}), Node ${process.version}, ${await git('.', 'version')}`,
  );
  for (const name of options.only ?? Object.keys(PARTS)) {
    await PARTS[name](join(scratch, name), servers, options);
    await stopServers();
  }
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
} finally {
  await cleanUp();
}
