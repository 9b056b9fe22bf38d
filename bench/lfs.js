// A large file up and down on both stores, the same against a bare Node server, and a batch of many objects.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { link, mkdir, rm, stat, writeFile } from 'node:fs/promises';
import { request } from 'node:http';
import { dirname, join } from 'node:path';
import { finished } from 'node:stream/promises';
import pLimit from 'p-limit';
import { git } from '../test/support/git.js';
import { median } from './figures.js';
import { startGitpail } from './gitpail.js';
import { onEachStore, timed, transferRow, writeNoise } from './large-file.js';

const MANY = 1000;
const MAX_RACED = 2e9;

async function noiseIn(root, size) {
  const path = join(root, 'file');
  return { path, ...(await writeNoise(path, size)) };
}

async function actionsFor(server, name, operation, objects) {
  const answer = await server.call('POST', `${server.url(name)}/info/lfs/objects/batch`, {
    operation,
    objects,
  });
  return answer.objects.map(({ actions }) => actions);
}

/** With no time-out of its own. `body` is a stream of `length` bytes, and the response's is thrown away. */
async function send(method, url, body, length) {
  const headers = body ? { 'Content-Length': length, 'Content-Type': 'application/json' } : {};
  const outgoing = request(url, { method, headers });
  if (typeof body === 'object') body.pipe(outgoing);
  else outgoing.end(body);
  const [response] = await once(outgoing, 'response');
  assert.equal(response.statusCode, 200, `${method} ${url.split('?')[0]}`);
  await finished(response.resume());
}

const putRange = (url, path, start, end) =>
  send('PUT', url, createReadStream(path, { start, end: end - 1, highWaterMark: 2 ** 20 }), end - start);

/** A repository with one pointer, for git-lfs to push and fetch the object of. */
async function withGitLfs(root, server, file) {
  const work = join(root, 'work');
  const local = join(work, '.git/lfs/objects', file.oid.slice(0, 2), file.oid.slice(2, 4), file.oid);
  await git(root, 'init', '--quiet', work);
  await git(work, 'remote', 'add', 'origin', server.remote('by-git-lfs'));
  await writeFile(
    join(work, 'file'),
    `version https://git-lfs.github.com/spec/v1\noid sha256:${file.oid}\nsize ${file.size}\n`,
  );
  await git(work, 'add', 'file');
  await git(work, 'commit', '--quiet', '-m', 'Add the file');
  await mkdir(dirname(local), { recursive: true });
  await link(file.path, local);

  const up = await timed(server, () => git(work, 'lfs', 'push', '--object-id', 'origin', file.oid));
  await rm(local);
  const down = await timed(server, () => git(work, 'lfs', 'fetch', 'origin'));
  // git-lfs puts it there only if its hash is right.
  assert.equal((await stat(local)).size, file.size);
  await rm(work, { recursive: true });
  await server.call('DELETE', '/api/repos/delete', { name: 'by-git-lfs' });
  return [up, down];
}

function inParts(server, { path, oid, size }) {
  return timed(server, async () => {
    const [{ upload }] = await actionsFor(server, 'in-parts', 'upload', [{ oid, size }]);
    const [partSize, limit] = [Number(upload.header.chunk_size), pLimit(4)];
    const parts = Array.from({ length: Math.ceil(size / partSize) }, (_, index) => ({
      partNumber: index + 1,
    }));
    const put = ({ partNumber }) =>
      putRange(
        upload.header[partNumber],
        path,
        (partNumber - 1) * partSize,
        Math.min(size, partNumber * partSize),
      );
    await Promise.all(parts.map((part) => limit(put, part)));
    const completion = JSON.stringify({ oid, parts });
    await send('POST', upload.href, completion, completion.length);
  });
}

async function batchOfMany(server, rounds) {
  const contents = Array.from({ length: MANY }, (_, index) => `object ${index}`);
  const objects = contents.map((text) => ({
    oid: createHash('sha256').update(text).digest('hex'),
    size: text.length,
  }));
  const actions = await actionsFor(server, 'many', 'upload', objects);
  const limit = pLimit(8);
  async function put({ upload, verify }, index) {
    await send('PUT', upload.href, contents[index], objects[index].size);
    await server.call('POST', verify.href, objects[index]);
  }
  await Promise.all(actions.map((each, index) => limit(put, each, index)));
  const before = await server.storeRequests();
  const times = [];
  for (let round = 0; round < rounds; round++) {
    const { seconds } = await timed(undefined, async () => {
      assert.equal((await actionsFor(server, 'many', 'download', objects)).filter(Boolean).length, MANY);
    });
    times.push(seconds * 1000);
  }
  return `${median(times).toFixed(0)} ms, ${((await server.storeRequests()) - before) / rounds} store request`;
}

/** The servers take turns. Each starts with nothing unwritten in the page cache, and no earlier copy to delete. */
async function againstBare(root, servers, size, rounds) {
  const file = await noiseIn(root, size);
  const bare = fork(join(import.meta.dirname, 'bare-server.js'), [join(root, 'bare')]);
  servers.push({ stop: () => bare.kill() });
  const origin = `http://127.0.0.1:${(await once(bare, 'message'))[0]}`;
  const server = await startGitpail(join(root, 'race'));
  servers.push(server);
  const objects = [{ oid: file.oid, size: file.size }];
  const seconds = async (work) => (await timed(undefined, work)).seconds;
  const samples = { ours: [], flushed: [], unflushed: [], oursDown: [], bareDown: [] };
  for (let round = 0; round < rounds; round++) {
    const [{ upload }] = await actionsFor(server, 'race', 'upload', objects);
    samples.ours.push(await seconds(() => putRange(upload.href, file.path, 0, file.size)));
    const [{ download }] = await actionsFor(server, 'race', 'download', objects);
    samples.oursDown.push(await seconds(() => send('GET', download.href)));
    await server.call('DELETE', '/api/repos/delete', { name: 'race' });
    await rm(join(root, 'race/store/lfs'), { recursive: true });

    samples.flushed.push(await seconds(() => putRange(`${origin}/flush`, file.path, 0, file.size)));
    samples.bareDown.push(await seconds(() => send('GET', origin)));
    await rm(join(root, 'bare'));
    samples.unflushed.push(await seconds(() => putRange(origin, file.path, 0, file.size)));
    await rm(join(root, 'bare'));
  }
  console.log(
    `\nOne stream of ${size / 1e6} MB through a folder store, against a bare Node server. Medians of ${rounds} rounds.\n`,
  );
  console.log('| Work | Throughput ratio | gitpail / bare |\n|---|---|---|');
  for (const [title, ours, theirs] of [
    ['Up; the bare server hashes, writes and flushes', samples.ours, samples.flushed],
    ['Up; the bare server does not flush', samples.ours, samples.unflushed],
    ['Down', samples.oursDown, samples.bareDown],
  ]) {
    const rates = [ours, theirs].map((times) => file.size / 1e6 / median(times));
    console.log(
      `| ${title} | ${(rates[0] / rates[1]).toFixed(2)} | ${rates.map(Math.round).join(' / ')} MB/s |`,
    );
  }
}

export async function measureLfs(root, servers, { megabytes, rounds }) {
  await mkdir(root);
  await againstBare(root, servers, Math.min(megabytes * 1e6, MAX_RACED), rounds);
  const file = await noiseIn(root, megabytes * 1e6);

  console.log(
    `\nA file of ${megabytes} MB, once.\n\n| Work | Time | Rate | Server's peak memory |\n|---|---|---|---|`,
  );
  const batches = [];
  await onEachStore(root, servers, async (kind, server) => {
    const [up, down] = await withGitLfs(root, server, file);
    console.log(transferRow(`${kind}: git-lfs up`, file.size, up));
    console.log(transferRow(`${kind}: git-lfs down`, file.size, down));
    console.log(transferRow(`${kind}: up in parts, and completed`, file.size, await inParts(server, file)));
    batches.push(`${kind}: a download batch of ${MANY} objects takes ${await batchOfMany(server, rounds)}.`);
  });
  console.log(`\n${batches.join('\n')}`);
}
