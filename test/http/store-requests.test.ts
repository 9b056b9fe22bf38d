// What a whole git command costs in requests to the store.
import { expect, test } from 'vitest';
import { clientOf } from '../support/api.js';
import { git } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { cloneOf, commitFile, startNode, workTree } from '../support/node.js';
import { proxyS3 } from '../support/proxy.js';
import { withToken } from '../support/server-process.js';
import { describeEachStore, describeWith, newBucketLocation, tempDir } from '../support/suites.js';

async function requestsDuring(node, command) {
  const before = await node.metric('store_requests_total');
  await command();
  const after = await node.metric('store_requests_total');
  expect(await node.metric('store_requests_total{kind="list"}')).toBe(0);
  return after - before;
}

describeEachStore('store requests', ['git'], (newLocation) => {
  test('a first push of 30,000 objects takes at most 25, and a cold clone of it at most 20', async () => {
    const [store, history] = [newLocation(), await generateHistory(tempDir(), { commits: 4600 })];
    expect(Number(/in-pack: (\d+)/.exec(await git(history, 'count-objects', '-v'))[1])).toBeGreaterThan(
      30_000,
    );
    // With a stored token, which no node has seen yet.
    const { firstToken } = await startNode({ store, adminToken: undefined });
    const remote = (node) => `${withToken(node.url, firstToken)}/admin/repo`;

    const writer = await startNode({ store });
    expect(
      await requestsDuring(writer, () => git(history, 'push', '--mirror', remote(writer))),
    ).toBeLessThanOrEqual(25);
    const cold = await startNode({ store });
    expect(await requestsDuring(cold, () => cloneOf(remote(cold), '--bare'))).toBeLessThanOrEqual(20);
  });

  test('a warm small push takes at most 5, also when it moves the ref log out of the manifest', async () => {
    const node = await startNode({ store: newLocation(), maintenance: { compacts: false } });
    const work = await workTree();
    await git(work, 'push', node.remote(), 'main');
    const costs = new Set();
    for (let turn = 0; turn < 12; turn++) {
      await commitFile(work, 'src/file', `${'line\n'.repeat(100)}${turn}`);
      // This reads the account, so that it is as fresh as it is after any use of a stored token.
      await clientOf(node).ok('GET', '/api/users/admin/overview');
      costs.add(
        await requestsDuring(node, () => git(work, 'push', '-o', 'x'.repeat(2000), node.remote(), 'main')),
      );
    }
    expect(costs).toEqual(new Set([4, 5]));
  });

  test.each([0, 2])('a warm clone takes at most 3, in protocol version %i', async (version) => {
    const node = await startNode({ store: newLocation() });
    await git(await workTree(), 'push', node.remote(), 'main');
    expect(
      await requestsDuring(node, () => cloneOf(node.remote(), '-c', `protocol.version=${version}`)),
    ).toBeLessThanOrEqual(3);
  });

  test('until they are merged, each small push adds one to a cold clone, and clones at once share their downloads', async () => {
    const [node, work] = [await startNode({ store: newLocation() }), await workTree()];
    for (let turn = 0; turn < 7; turn++) {
      await commitFile(work, 'file', `${turn}`);
      await git(work, 'push', node.remote(), 'main');
    }
    const cold = await startNode({ store: node.config.store });
    expect(await requestsDuring(cold, () => cloneOf(cold.remote()))).toBeLessThanOrEqual(5 + 7);

    const crowded = await startNode({ store: node.config.store });
    await Promise.all([1, 2, 3, 4].map(() => cloneOf(crowded.remote())));
    expect(await crowded.metric('cache_lookups_total{result="miss"}')).toBe(7);
  });
});

describeWith('git', 'ceph')('the count itself', () => {
  test('is the number of HTTP requests that reach the bucket', async () => {
    let seen = 0;
    await proxyS3((_incoming, _outgoing, forward) => {
      seen++;
      forward();
    });
    const node = await startNode({ store: newBucketLocation() });
    await git(await workTree(), 'push', node.remote(), 'main');
    await cloneOf(node.remote());
    expect(await node.metric('store_requests_total')).toBe(seen);
  });
});
