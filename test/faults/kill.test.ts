import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { clientOf } from '../support/api.js';
import { startKillableNode } from '../support/killable-node.js';
import { lfsUser } from '../support/lfs.js';
import { startNginx } from '../support/nginx.js';
import { operatorOf } from '../support/operator.js';
import { describeWith, newBucketLocation } from '../support/suites.js';
import { missingFrom, startTraffic } from '../support/traffic.js';

/** By default, one at each of the moments. */
const KILLS = Number(process.env.TEST_KILLS || 3);
const REPOSITORY = 'admin/repo';

/** gc runs all the time, and leaves readers only as long as the slowest needs. */
const NODE_FLAGS = '--trusted-proxies 127.0.0.1 --gc-interval 3s --gc-grace 45s --restore-window 0'.split(
  ' ',
);
/** For each in turn. Through the last, LFS bytes can be cut off on their way too. */
const OWN_FLAGS = [[], [], ['--lfs-proxy']];

const MOMENTS = ['after a write lands', 'before a write lands', 'at any time'];
const PLAN = fc.sample(
  fc.record({ victim: fc.nat(2), writesToPass: fc.nat(5), delayMs: fc.nat(500), wipes: fc.boolean() }),
  { numRuns: KILLS, unbiased: true },
);

/** The final checks. All nodes are dead, and only the store is left. */
async function checkStore(store, { pushes, oids }) {
  expect((await operatorOf(store).json('fsck')).warnings).toEqual([]);
  const fresh = await startKillableNode(['--store', store]);
  const reader = await lfsUser().clone(clientOf(fresh).remote(REPOSITORY));
  expect(await missingFrom(reader, pushes)).toEqual([]);
  await reader.git('fsck', '--full', '--strict');

  for (const branch of new Set(pushes.map((push) => push.branch))) {
    await reader.git('checkout', '--quiet', branch);
    // A push that landed unacknowledged has to be whole too.
    const present = (await reader.git('ls-files', '*.bin')).stdout.split('\n');
    const acknowledged = pushes.flatMap((push) => (push.branch === branch ? push.files : []));
    for (const path of new Set([...acknowledged, ...present])) {
      expect(await reader.oidOf(path), path).toBe(oids.get(path));
    }
  }
}

describeWith(
  'ceph',
  'lfs',
  'nginx',
)('three nodes behind nginx', () => {
  test(`lose nothing that was acknowledged in ${KILLS} kills`, {
    timeout: 180_000 + KILLS * 30_000,
  }, async () => {
    const store = newBucketLocation();
    const nodes = await Promise.all(
      OWN_FLAGS.map((own) => startKillableNode(['--store', store, ...NODE_FLAGS, ...own])),
    );
    const nginx = await startNginx(nodes.map((node) => node.address));
    const traffic = await startTraffic(clientOf(nginx).remote(REPOSITORY), 1000 * KILLS);
    const { record } = traffic;

    function growthOf(count) {
      const before = count();
      return vi.waitUntil(() => traffic.throwIfFailed() ?? count() > before, 60_000);
    }

    // A kill waits for no restart but its victim's, so several nodes can be down at once.
    const restarts = [];
    for (const [index, { victim, writesToPass, delayMs, wipes }] of PLAN.entries()) {
      const [node, moment] = [nodes[victim], MOMENTS[index % MOMENTS.length]];
      // Each kill has a new push to lose.
      await Promise.all([restarts[victim], growthOf(() => record.pushes.length)]);
      const killing =
        moment === 'at any time' ? sleep(delayMs).then(node.kill) : node.killAt(moment, writesToPass);
      expect(await killing.finally(traffic.throwIfFailed), 'the exit code of a killed node').toBe(null);
      if (wipes) await node.wipeCache();
      restarts[victim] = node.restart();
    }
    await Promise.all([
      ...restarts,
      growthOf(() => record.pushes.length),
      growthOf(() => record.checkedClones),
    ]);
    await traffic.stop();
    for (const node of nodes) expect(await node.kill(), 'the exit code of a killed node').toBe(null);

    await checkStore(store, record);

    // A client may be cut off, but no node may fail it, or deny something that was acknowledged.
    const logs = nodes.flatMap((node) => node.logLines());
    expect(logs.filter((line) => !/"level":"(info|warn)"/.test(line))).toEqual([]);
    expect(
      record.failures.filter((text) => /\[40\d\]|not found|does not exist|not our ref/i.test(text)),
    ).toEqual([]);

    const figures = {
      acknowledgedPushes: record.pushes.length,
      acknowledgedLfsFiles: record.pushes.flatMap((push) => push.files).length,
      checkedClones: record.checkedClones,
      brokenRequests: nginx.errorLog.match(/prematurely closed|reset by peer|Broken pipe/g)?.length ?? 0,
    };
    const logged = (message) => logs.filter((line) => line.includes(`"msg":"${message}"`)).length;
    console.info(`${KILLS} kills:`, {
      ...figures,
      compactions: logged('compacted'),
      gcs: logged('gc'),
      failedCommands: record.failures.length,
    });
    for (const [name, count] of Object.entries(figures)) expect(count, name).toBeGreaterThan(0);
  });
});
