import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { git, mustRun, tryGit } from '../support/git.js';
import { AUTHORIZED, cloneOf, commitFile, startNode, workTree } from '../support/node.js';
import { describeWith, filesUnder, tempDir } from '../support/suites.js';

const packsIn = (folder) =>
  filesUnder(folder)
    .filter((file) => file.endsWith('.pack'))
    .map((file) => join(folder, file));

function damage(path) {
  const bytes = readFileSync(path);
  writeFileSync(path, bytes.fill(0x55, 14, bytes.length - 20));
}

async function pushed(options) {
  const [node, work] = [await startNode(options), await workTree()];
  const tip = await commitFile(work, 'noise', randomBytes(100_000));
  await git(work, 'push', node.remote(), 'main');
  return { node, work, tip };
}

describeWith('git')('the cache of packs', () => {
  test('stays within its size, and serves a repository that is larger', async () => {
    const { node, work } = await pushed({ cacheSize: 250_000 });
    for (let turn = 0; turn < 4; turn++) {
      await commitFile(work, `noise${turn}`, randomBytes(100_000));
      await git(work, 'push', node.remote(), 'main');
    }
    expect(await git(await cloneOf(node.remote()), 'rev-list', '--count', 'HEAD')).toBe('6');
    await expect.poll(() => packsIn(node.config.cache).length).toBe(2);
    expect(packsIn(node.config.cache).reduce((sum, path) => sum + statSync(path).size, 0)).toBeLessThan(
      250_000,
    );
  });

  test('may be deleted under a running node', async () => {
    const { node, work, tip } = await pushed();
    rmSync(node.config.cache, { recursive: true });
    expect(await git(await cloneOf(node.remote()), 'rev-parse', 'HEAD')).toBe(tip);
    rmSync(node.config.cache, { recursive: true });
    await commitFile(work, 'file', 'more');
    await git(work, 'push', node.remote(), 'main');
  });

  test('is mended when a push finds it damaged', async () => {
    const { node, work } = await pushed();
    damage(packsIn(node.config.cache)[0]);
    const tip = await commitFile(work, 'file', 'more');
    await git(work, 'push', node.remote(), 'main');
    expect(await git(await cloneOf(node.remote()), 'rev-parse', 'HEAD')).toBe(tip);
  });

  test.each([damage, (path) => truncateSync(path, 100)])(
    'is mended before a clone is sent from a file that was changed',
    async (change) => {
      const { node, tip } = await pushed();
      change(packsIn(node.config.cache)[0]);
      expect(await git(await cloneOf(node.remote()), 'rev-parse', 'HEAD')).toBe(tip);
    },
  );

  test.each([
    ['a clone', (remote) => cloneOf(remote)],
    [
      'a dumb clone',
      (remote) => mustRun('git', ['clone', remote, '.'], { cwd: tempDir(), env: { GIT_SMART_HTTP: '0' } }),
    ],
    [
      'an archive',
      (remote) =>
        fetch(`${remote.replace(/\/\/.*@/, '//')}/archive/main.tar`, { headers: AUTHORIZED }).then(
          (response) => response.arrayBuffer(),
        ),
    ],
  ])('is mended when %s meets a bit that flipped with no sign of a write', async (_, read) => {
    const { node, work } = await pushed();
    await commitFile(work, 'more noise', randomBytes(1_000_000));
    await git(work, 'push', node.remote(), 'main');
    const path = packsIn(node.config.cache).find((each) => statSync(each).size > 1_000_000);
    const [sound, times] = [readFileSync(path), join(tempDir(), 'times')];
    await mustRun('touch', ['-r', path, times]);
    writeFileSync(path, Buffer.from(sound).fill(sound[900_000] ^ 1, 900_000, 900_001));
    await mustRun('touch', ['-r', times, path]);

    await read(node.remote());
    expect(readFileSync(path).equals(sound)).toBe(true);
    expect(node.logs.filter(({ level }) => level > 30)).toEqual([]);
  });

  test('on a cold node, gets only the packs that a fetch sends from', async () => {
    const { node, work } = await pushed();
    const clone = await cloneOf(node.remote());
    await commitFile(work, 'file', 'more');
    await git(work, 'push', node.remote(), 'main');
    const cold = await startNode({ store: node.config.store });
    await git(clone, 'pull', cold.remote(), 'main');
    expect(packsIn(cold.config.cache)).toHaveLength(1);
  });

  test('never takes in a pack that is damaged in the store', async () => {
    const { node } = await pushed();
    damage(packsIn(node.config.store)[0]);
    const cold = await startNode({ store: node.config.store });
    expect((await tryGit(tempDir(), 'clone', cold.remote())).stderr).toMatch(
      'stored data is missing or damaged',
    );
    await expect.poll(() => cold.logs.at(-1).err?.message).toMatch(/pack-[0-9a-f]+\.pack fails its checksum/);
  });

  test('shows in the metrics, beside requests, bytes and store calls', async () => {
    const { node } = await pushed();
    await cloneOf(node.remote());
    expect(await node.metric('cache_lookups_total{result="hit"}')).toBeGreaterThan(0);
    expect(await node.metric('cache_lookups_total{result="miss"}')).toBe(0);
    expect(await node.metric('errors_total')).toBe(0);
    expect(await node.metric('cache_bytes')).toBe(102_400);
    expect(await node.metric('http_requests_total{route="upload-pack",status="200"}')).toBe(2);
    expect(await node.metric('http_received_bytes_total{route="receive-pack"}')).toBeGreaterThan(100_000);
    expect(await node.metric('http_sent_bytes_total{route="upload-pack"}')).toBeGreaterThan(100_000);
    expect(await node.metric('store_requests_total{kind="put"}')).toBeGreaterThan(3);
  });
});
