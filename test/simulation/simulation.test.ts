import { afterAll, describe, expect, test, vi } from 'vitest';
import { clientOf, createRepo } from '../support/api.js';
import { lfsObject } from '../support/lfs.js';
import { snapshot } from '../support/packs.js';
import { rawPush, ZERO } from '../support/wire.js';
import { judge } from './judge.js';
import { networkCutAt } from './network.js';
import { storm } from './storm.js';
import { World } from './world.js';

// The clock runs a hundred times as fast, for the nodes and the bucket alike.
const { SPEED } = vi.hoisted(() => ({ SPEED: 100 }));
vi.mock('node:timers/promises', async (original) => {
  const real = await original();
  return { ...real, setTimeout: (ms, ...rest) => real.setTimeout(ms / SPEED, ...rest) };
});
const clock = { start: Date.now(), skipped: 0 };
const now = () => Math.floor(clock.start + clock.skipped + SPEED * performance.now());
vi.stubGlobal(
  'Date',
  class extends Date {
    static now = now;
    constructor(...parts) {
      super(...(parts.length > 0 ? parts : [now()]));
    }
  },
);
afterAll(() => vi.unstubAllGlobals());

// Jobs run on this thread, since starting threads would take most of the time.
vi.mock('../../src/repo/jobs/pool.js', async () => {
  const { default: runJob } = await import('../../src/repo/jobs/worker.js');
  const { GitpailError } = await import('../../src/errors.js');
  class WorkerPool {
    async run(name, workspace, input) {
      const reply = runJob({ name, workspace, input, stopFlag: new Int32Array(1) });
      if ('code' in reply) throw new GitpailError(reply.code, reply.message);
      return reply;
    }
    prepare() {}
    async close() {}
  }
  return { WorkerPool };
});

const FIRST_SEED = Number(process.env.TEST_SEED ?? 1);
const SEEDS = Array.from({ length: Number(process.env.TEST_STORMS ?? 3) }, (_, index) => FIRST_SEED + index);
const STEPS = 25;

describe('three nodes on a store that delays, fails, throttles and loses replies', () => {
  test('lose nothing', { timeout: 180_000 * SEEDS.length }, async () => {
    const happened = {};
    for (const seed of SEEDS) {
      const { world, faults } = await storm(seed, STEPS);
      expect(await judge(world), `with seed ${seed}`).toEqual([]);
      const [pushes, commits, reads] = [world.pushes, world.commits, world.reads].map(
        (list) => list.filter(({ outcome }) => outcome === 'done').length,
      );
      for (const [name, count] of Object.entries({
        ...faults,
        pushes,
        commits,
        reads,
        prunes: world.prunes,
      })) {
        happened[name] = (happened[name] ?? 0) + count;
      }
    }
    console.info(`${SEEDS.length} seeds:`, happened);
    expect(Object.values(happened).filter((count) => count > 0)).toHaveLength(11);
  });

  test('are caught losing writes if the condition on the manifest is removed', async () => {
    const unconditional = (network) => (kind, key, act, node) => {
      const overwrite = () =>
        kind === 'swap' && key.endsWith('manifest.json') ? act({ force: true }) : act();
      return network(kind, key, overwrite, node);
    };
    expect(await judge((await storm(1, 10, unconditional)).world)).not.toEqual([]);
  });
});

describe('a node that dies at any one of its requests to the store', () => {
  const SIDE = 'refs/heads/side';
  const [kept, forced, next] = [snapshot('kept'), snapshot('forced away'), snapshot('next')];
  const [held, orphan, added] = ['held', 'orphan', 'added'].map(lfsObject);
  const deleteRepo = (node, name) => clientOf(node).call('DELETE', '/api/repos/delete', { name });

  async function prepare() {
    const world = new World();
    const node = await world.startNode();
    await createRepo(clientOf(node), 'admin/repo', { empty: false });
    await world.push(node, SIDE, undefined, forced.oid, forced.objects);
    await world.push(node, SIDE, forced.oid, kept.oid, kept.objects);
    await world.upload(node, held);
    await world.commit(node, held);
    for (const object of [held, orphan]) await world.upload(node, object, 'admin/gone');
    await deleteRepo(node, 'gone');
    await createRepo(clientOf(node), 'admin/other');
    await clientOf(node).ok('PUT', '/api/quota/admin', { quotaBytes: 1e9 });
    await node.stop();
    return world;
  }

  test.each([
    ['a push', (world, node) => world.push(node, SIDE, kept.oid, next.oid, next.objects)],
    [
      'a first push',
      (_, node) => rawPush(node, [[ZERO, next.oid, SIDE]], next.objects, { name: 'admin/new' }),
    ],
    ['an API commit', (world, node) => world.commit(node)],
    ['an upload', (world, node) => world.upload(node, added)],
    ['a fetch', (world, node) => world.read(node, true)],
    ['a deletion', (_, node) => deleteRepo(node, 'other')],
    ['gc', (world, node) => world.gc(node)],
  ])('in %s loses nothing, and the next gc clears up after it', async (_, act) => {
    const prepared = await prepare();
    let [fatal, hasDied, judgedWrites] = [0, true, -1];
    while (hasDied && ++fatal < 500) {
      const world = prepared.copy();
      const network = networkCutAt(fatal);
      const node = await world.startNode(network);
      await act(world, node);
      hasDied = node.isDead;
      await node.crash().stop();
      // To die in one read leaves the same store as to die in the one before.
      if (hasDied && network.writes === judgedWrites) continue;
      judgedWrites = network.writes;

      clock.skipped += 8 * 24 * 3600_000;
      const successor = await world.startNode();
      expect((await world.gc(successor)).told, `gc after request ${fatal}`).toBe(true);
      await successor.stop();
      expect(await judge(world), `after request ${fatal}`).toEqual([]);
      const left = [...world.files.keys()].filter(
        (key) => key.includes(orphan.oid.slice(2)) || key.startsWith('uploads/'),
      );
      expect(left, `after request ${fatal}`).toEqual([]);
    }
    expect([fatal > 2, hasDied]).toEqual([true, false]);
  });
});
