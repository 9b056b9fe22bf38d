// The web pages of a history, from a warm node.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { git } from '../test/support/git.js';
import { atOnce, range } from './at-once.js';
import { median, printHeading, printRow, showBytes, showTime, timed } from './figures.js';
import { startGitpail } from './gitpail.js';

export async function measurePages(root, source, servers, { rounds }) {
  const server = await startGitpail(join(root, 'server'));
  servers.push(server);
  await server.load('served', source);
  await server.settle('served');
  const entries = (await git(source.path, 'ls-tree', '-l', 'HEAD'))
    .split('\n')
    .map((line) => line.split(/\s+/));
  const [, , , , folder] = entries.find(([, type, , , name]) => type === 'tree' && !name.startsWith('.'));
  const files = entries.filter(([, type]) => type === 'blob').sort((a, b) => a[3] - b[3]);
  const [, , , , file] = files[Math.floor(files.length * 0.75)];
  const pages = {
    [`The top folder, of ${entries.length} entries`]: (commit) => `tree/${commit}`,
    [`The folder ${folder}`]: (commit) => `tree/${commit}/${folder}`,
    'The log': (commit) => `commits/${commit}`,
    'Its tenth page': (commit) => `commits/${commit}?cursor=450`,
    [`The file ${file}`]: (commit) => `blob/${commit}/${file}`,
    "That file's log": (commit) => `commits/${commit}/${file}`,
    'A commit': (commit) => `commit/${commit}`,
  };

  printHeading(
    `Pages of ${source.title}. Medians.`,
    'Page',
    'Seen before',
    'Of a commit not seen before',
    'Size',
  );
  let bytes = 0;
  const load = (path) =>
    timed(async () => {
      const response = await fetch(`${server.origin}/admin/served/${path}`, { headers: server.headers });
      bytes = (await response.arrayBuffer()).byteLength;
      assert.equal(response.status, 200, path);
    });
  for (const [title, pathAt] of Object.entries(pages)) {
    const unseen = await atOnce(1, range(rounds), async (round) =>
      load(pathAt(await source.behind(round + 1))),
    );
    const seen = await atOnce(1, range(4 * rounds), () => load(pathAt('HEAD')));
    printRow(title, showTime(median(seen)), showTime(median(unseen)), showBytes(bytes));
  }
}
