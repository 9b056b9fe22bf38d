// `hf upload` of a large file, and the API on repositories of very many files.
import assert from 'node:assert/strict';
import { mkdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { git, mustRun } from '../test/support/git.js';
import { hubEnvironment, installHubClient } from '../test/support/python.js';
import { median } from './figures.js';
import { startGitpail } from './gitpail.js';
import { onEachStore, timed, transferRow, writeNoise } from './large-file.js';

const FILES = 100_000;
const LAYOUTS = {
  'in 100 folders': (index) => `data/${index % 100}/file-${index}.txt`,
  'in one folder': (index) => `file-${index}.txt`,
};

async function uploadWithHf(root, servers, megabytes) {
  const path = join(root, 'model.safetensors');
  const { oid, size } = await writeNoise(path, megabytes * 1e6, { asFloats: true });
  const hf = join(await installHubClient('2.0'), 'hf');
  console.log(
    `\nhf upload of ${megabytes} MB, once.\n\n| Store | Time | Rate | Server's peak memory |\n|---|---|---|---|`,
  );
  await onEachStore(root, servers, async (kind, server) => {
    const env = hubEnvironment(server.origin, server.token, join(root, kind, 'home'));
    console.log(
      transferRow(
        kind,
        size,
        await timed(server, () => mustRun(hf, ['upload', 'admin/model', path], { env })),
      ),
    );
    const { siblings } = await server.call('GET', '/api/models/admin/model?blobs=true');
    assert.equal(siblings.at(-1).lfs.sha256, oid);
  });
  await rm(path);
}

async function pushFiles(folder, remote, pathOf) {
  const files = Array.from(
    { length: FILES },
    (_, index) => `M 100644 inline ${pathOf(index)}\ndata 6\n${`${index}`.padEnd(6)}\n`,
  );
  const input = `commit refs/heads/main\ncommitter Test <test@example.com> 1600000000 +0000\ndata 5\nFiles\n${files.join('')}`;
  await git('.', 'init', '--quiet', '--bare', folder);
  await mustRun('git', ['fast-import', '--quiet'], { cwd: folder, input });
  await git(folder, 'push', '--quiet', remote, 'main');
}

async function manyFiles(root, servers, rounds) {
  const server = await startGitpail(join(root, 'many'));
  servers.push(server);
  console.log(`\n${FILES} files in a folder store, on a warm node. Medians of ${rounds} rounds.\n`);
  console.log('| Files | Request | Time | Slowest | Store requests |\n|---|---|---|---|---|');
  for (const [index, [layout, pathOf]] of Object.entries(LAYOUTS).entries()) {
    const name = `files-${index}`;
    await pushFiles(join(root, name), server.remote(name), pathOf);
    const api = `${server.origin}/api/models/admin/${name}`;
    async function request(method, url, body) {
      const response = await fetch(url, {
        method,
        body,
        headers: { ...server.headers, 'Content-Type': 'application/x-ndjson' },
      });
      assert.equal(response.status, 200, url);
      await response.arrayBuffer();
      return response;
    }
    const commit = (round) =>
      [
        { key: 'header', value: { summary: 'Add a file' } },
        { key: 'file', value: { path: pathOf(FILES + round), content: `round ${round}` } },
      ]
        .map((line) => JSON.stringify(line))
        .join('\n');
    let page = `${api}/tree/main?recursive=true`;
    const work = {
      'A commit of one file': (round) => request('POST', `${api}/commit/main`, commit(round)),
      async 'A page of 1,000 of the tree'() {
        [, page] = /<(.*)>/.exec((await request('GET', page)).headers.get('Link'));
      },
      'HEAD of a file': (round) =>
        request('HEAD', `${server.origin}/admin/${name}/resolve/main/${pathOf(round)}`),
    };
    for (const [title, run] of Object.entries(work)) {
      await run(rounds);
      const before = await server.storeRequests();
      const times = [];
      for (let round = 0; round < rounds; round++) {
        times.push(1000 * (await timed(undefined, () => run(round))).seconds);
      }
      const requests = Math.round(((await server.storeRequests()) - before) / rounds);
      console.log(
        `| ${layout} | ${title} | ${median(times).toFixed(0)} ms | ${Math.max(...times).toFixed(0)} ms | ${requests} |`,
      );
    }
  }
}

export async function measureHub(root, servers, { megabytes, rounds }) {
  await mkdir(root);
  await manyFiles(root, servers, rounds);
  await uploadWithHf(root, servers, megabytes);
}
