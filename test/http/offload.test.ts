// packfile-uris, with real git and a real bucket.
import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { git, refsOf } from '../support/git.js';
import { cloneOf, commitFile, startNode, workTree } from '../support/node.js';
import { describeWith, newBucketLocation } from '../support/suites.js';

const ACCEPTING = ['-c', 'fetch.uriProtocols=http,https'];
const SIZE = 2_000_000;

/** The first pack has `main` and `side`, and the second a delta on a file of the first. */
async function pushed(packfileUris = true) {
  const [node, work] = [await startNode({ store: newBucketLocation(), packfileUris }), await workTree()];
  const text = randomBytes(2000).toString('hex');
  await commitFile(work, 'text', text);
  await commitFile(work, 'noise', randomBytes(SIZE));
  await git(work, 'checkout', '--quiet', '-b', 'side');
  await commitFile(work, 'secret', 'secret');
  await git(work, 'checkout', '--quiet', 'main');
  await git(work, 'push', node.remote(), 'main', 'side');
  await commitFile(work, 'text', `${text} and more`);
  await git(work, 'tag', '-m', 'Release', 'v1');
  await git(work, 'push', node.remote(), 'main', 'v1');
  return { node, work };
}

/** Whether the bulk of a clone came from somewhere else than the node. */
async function isOffloaded(node, ...flags) {
  const sent = () => node.metric('http_sent_bytes_total{route="upload-pack"}');
  const before = await sent();
  await cloneOf(node.remote(), ...flags);
  return (await sent()) - before < SIZE / 10;
}

describeWith('git', 'ceph')('with --packfile-uris', () => {
  test('a clone that accepts them gets the first pack from the bucket', async () => {
    const { node, work } = await pushed();
    const cold = await startNode({ store: node.config.store, packfileUris: true });
    const strict = ['-c', 'transfer.fsckObjects=true'];
    expect(await refsOf(await cloneOf(cold.remote(), '--mirror', ...ACCEPTING, ...strict))).toBe(
      await refsOf(work),
    );
    expect(await cold.metric('http_sent_bytes_total')).toBeLessThan(SIZE / 10);
    expect(await isOffloaded(node, '--single-branch', ...ACCEPTING)).toBe(true);
  });

  test('any other clone is served by the node', async () => {
    const { node } = await pushed();
    for (const flags of [
      [],
      ['-c', 'fetch.uriProtocols=https'],
      ['--depth=1', ...ACCEPTING],
      ['--filter=blob:limit=9m', ...ACCEPTING],
    ]) {
      expect(await isOffloaded(node, ...flags)).toBe(false);
    }
  });

  test('a pack that holds anything that the refs no longer reach is not given out', async () => {
    const { node, work } = await pushed();
    await git(work, 'push', node.remote(), ':side');
    expect(await isOffloaded(node, ...ACCEPTING)).toBe(false);
  });

  test('it is off unless asked for, and a folder store refuses it', async () => {
    expect(await isOffloaded((await pushed(false)).node, ...ACCEPTING)).toBe(false);
    await expect(startNode({ packfileUris: true })).rejects.toThrow('--packfile-uris needs a bucket');
  });
});
