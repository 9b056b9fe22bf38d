// gitpail alone, under load and on a slow store.
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { range } from './at-once.js';
import { median, percentile, printHeading, printRow, showBytes, showTime, timed } from './figures.js';
import { startGitpail } from './gitpail.js';
import { fetchPack, lsRefs, pushSideBySide } from './wire.js';

const CLONES = 200;
const WRITERS = 128;
const SLOW_STORE = { NODE_OPTIONS: `--import=${import.meta.resolve('./slow-store.js')}` };

async function pushBesideReads(server, source) {
  await server.call('POST', '/api/repos/create', { name: 'other' });
  const [peak, times] = [await server.watchMemory(), []];
  let isOver = false;
  const pushing = server.load('served', source).finally(() => {
    isOver = true;
  });
  while (!isOver) {
    times.push(await timed(() => lsRefs(server, 'other')));
    await sleep(5);
  }
  await pushing;
  const figure = `${showTime(percentile(times, 0.99))} at the 99th percentile`;
  printRow(
    'ls-refs of another repository during the first push',
    figure,
    'Under 50 ms',
    showBytes(await peak()),
  );
}

/** One in four reads 64 kB a second for its first ten seconds. */
async function crowd(server, wants) {
  const [peak, began] = [await server.watchMemory(), performance.now()];
  function dawdle(_chunk, response) {
    if (performance.now() - began > 10_000) return;
    response.pause();
    setTimeout(() => response.resume(), 1000);
  }
  const clone = (index) => fetchPack(server, 'served', { wants }, index % 4 === 0 ? dawdle : undefined);
  const ms = await timed(() => Promise.all(range(CLONES).map(clone)));
  printRow(
    `${CLONES} clones at once, a quarter of them slow`,
    `All done in ${showTime(ms)}`,
    'All finish',
    showBytes(await peak()),
  );
}

async function coldClones(root, store, wants, rounds) {
  const [times, peaks] = [[], []];
  for (let round = 0; round < rounds; round++) {
    const cold = await startGitpail(root, { store, env: SLOW_STORE });
    const [peak, began] = [await cold.watchMemory(), performance.now()];
    // Past the protocol's first lines and the pack's header, which could be sent before anything has been read.
    let bytes = 0;
    await fetchPack(cold, 'served', { wants }, (chunk) => {
      bytes += chunk.length;
      if (bytes > 1000) times[round] ??= performance.now() - began;
    });
    peaks.push(await peak());
    await cold.stop();
    await rm(root, { recursive: true });
  }
  printRow(
    'Slow store: first stored byte of a clone, on a cold node',
    showTime(median(times)),
    'Within 1 s',
    showBytes(Math.max(...peaks)),
  );
}

async function busyWriters(server, source, rounds) {
  const [peak, rates] = [await server.watchMemory(), []];
  for (let round = 0; round <= rounds; round++) {
    const writers = await source.smallPushes(
      range(WRITERS).map((writer) => `refs/heads/busy/${round}-${writer}`),
      6,
    );
    const ms = await timed(() => pushSideBySide(server, 'served', writers));
    if (round > 0) rates.push((1000 * writers.flat().length) / ms);
  }
  printRow(
    `Slow store: small pushes from ${WRITERS} writers`,
    `${median(rates).toFixed(0)} a second`,
    '200 a second',
    showBytes(await peak()),
  );
}

export async function measureLoad(root, source, running, { rounds, match }) {
  const server = await startGitpail(join(root, 'prompt'));
  running.push(server);
  const wants = await source.tips();
  printHeading(
    `${source.title}. A slow store adds 20 ms to each request.`,
    'Work',
    'Result',
    'Target',
    'Peak memory',
  );
  await pushBesideReads(server, source);
  if (match.test('crowd')) await crowd(server, wants);
  await running.pop().stop();

  if (match.test('cold')) await coldClones(join(root, 'cold'), server.store, wants, rounds);
  running.push(await startGitpail(join(root, 'prompt'), { env: SLOW_STORE }));
  if (match.test('writers')) await busyWriters(running.at(-1), source, Math.min(rounds, 3));
}
