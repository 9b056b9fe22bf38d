import { readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { git } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { hubRepo, lfsFile } from '../support/hub.js';
import { adminLfs, lfsObject, pointerTo } from '../support/lfs.js';
import { contentsOf, maintainerOf, pushFile } from '../support/maintenance.js';
import { startNode } from '../support/node.js';
import { operatorOf } from '../support/operator.js';
import { withChecksum } from '../support/packs.js';
import { describeEachStore, describeWith, tempDir } from '../support/suites.js';
import { rawPush, ZERO } from '../support/wire.js';

/** With every kind of file that a repository can have. */
async function populated(options) {
  const [node, history, file] = [
    await startNode(options),
    await generateHistory(tempDir(), { commits: 40 }),
    lfsObject(1000),
  ];
  await git(history, 'push', '--mirror', node.remote());
  const tip = await git(history, 'rev-parse', 'main');
  await rawPush(
    node,
    Array.from({ length: 600 }, (_, index) => [ZERO, tip, `refs/tags/many-${index}`]),
    [],
  );
  await adminLfs(node).upload(file);
  await hubRepo(node).commit([lfsFile('weights.bin', file)]);
  return node;
}

function flip(bytes, offset) {
  return bytes.fill(bytes.at(offset) ^ 1, offset, offset + 1);
}
const rewrite = (change) => (path) => writeFileSync(path, change(readFileSync(path)));
const rot = rewrite((bytes) => flip(bytes, 200));
/** What a bug could store: wrong bytes under a right checksum. */
const forge = (offsetIn) => rewrite((bytes) => withChecksum(flip(bytes.subarray(0, -20), offsetIn(bytes))));

describeEachStore('gitpail fsck', ['git'], (newLocation) => {
  test('passes a sound store, and fails one that has lost an object', async () => {
    const node = await populated({ store: newLocation() });
    const [{ text, attempt }, { keys, store }] = [operatorOf(node.config.store), await maintainerOf(node)];
    expect(await text('fsck')).toBe('Repositories: 1; packs: 2; sound LFS objects: 1; nothing is damaged');
    const [key] = await keys('lfs/');
    await store.delete(key);
    const { code, stdout } = await attempt('fsck admin/repo --quick');
    expect([code, stdout.split('\n')[0]]).toEqual([
      1,
      `damaged: admin/repo: ${key} is missing from the store (the file 'weights.bin')`,
    ]);
  });
});

describeWith('git')('fsck', () => {
  test('names each damaged file, whatever the caches hold, and changes nothing', async () => {
    const node = await populated();
    const { id, packs } = await (await maintainerOf(node)).manifest();
    const [first, sound] = [`repos/${id}/packs/pack-${packs[0].id}`, contentsOf(node.config.store)];
    const under = (prefix) => Object.keys(sound).find((key) => key.startsWith(prefix));
    const maintainer = await maintainerOf(node);

    for (const [key, damage, problem] of [
      [`${first}.pack`, rmSync, 'is missing'],
      [`${first}.pack`, rot, 'fails its checksum'],
      [`${first}.pack`, (path) => truncateSync(path, 100), 'has 100 bytes'],
      [`${first}.pack`, forge(() => 200), 'bad pack entry'],
      [`${first}.idx`, rmSync, 'is missing'],
      [`${first}.idx`, forge(() => 1100), 'not the index of its pack'],
      [`${first}.graph`, rot, 'fails its checksum'],
      [`${first}.graph`, forge((bytes) => bytes.length - 22), 'links of the'],
      [under(`repos/${id}/log/`), rmSync, 'is missing'],
      [under('lfs/'), rot, "does not have the hash that it is named for \\(the file 'weights.bin'\\)"],
      [under('lfs/'), (path) => truncateSync(path, 1), 'has 1 bytes, not 1000'],
      [`repos/${id}/manifest.json`, rmSync, 'is missing'],
      [`repos/${id}/manifest.json`, (path) => truncateSync(path, 50), 'not a gitpail document'],
      ['accounts/admin.json', (path) => writeFileSync(path, '{"format":1}'), 'is damaged at'],
      [under('catalog/'), (path) => truncateSync(path, 50), 'not a gitpail document'],
    ]) {
      const path = join(node.config.store, key);
      damage(path);
      const damaged = contentsOf(node.config.store);
      // A worker remembers the graph files that it has read.
      const { fsck } = key.endsWith('.graph') ? await maintainerOf(node) : maintainer;
      expect((await fsck()).damage).toContainEqual(expect.stringMatching(`${key}.*${problem}`));
      expect(contentsOf(node.config.store)).toEqual(damaged);
      writeFileSync(path, sound[key], 'latin1');
    }
    rmSync(join(node.config.store, under(`repos/${id}/refs/`)));
    expect((await (await maintainerOf(node)).fsck()).damage).toEqual([
      expect.stringMatching('/refs/.* is missing'),
    ]);
  });

  test('finds a ref that leads nowhere', async () => {
    const node = await startNode();
    const { oid } = await pushFile(node, 'x');
    const { manifest, fsck } = await maintainerOf(node);
    rewrite((bytes) => `${bytes}`.replace(oid, '1'.repeat(40)))(
      join(node.config.store, 'repos', (await manifest()).id, 'manifest.json'),
    );
    expect((await fsck()).damage).toEqual([
      expect.stringMatching("'refs/heads/main' points at 1{40}, which no pack holds"),
    ]);
  });

  test('finds that a part of the catalog has gone', async () => {
    const node = await startNode();
    await pushFile(node, 'two', { parent: await pushFile(node, 'one') });
    rmSync(join(node.config.store, 'catalog'), { recursive: true });
    expect((await (await maintainerOf(node)).fsck()).damage).toEqual([
      expect.stringMatching('it calls itself admin/repo, but that name in catalog/ does not lead to it'),
    ]);
  });

  test('only warns of a pointer whose object was never uploaded', async () => {
    const [node, file] = [await startNode(), lfsObject(10)];
    await pushFile(node, pointerTo(file));
    expect(await (await maintainerOf(node)).fsck()).toMatchObject({
      damage: [],
      warnings: [`admin/repo: 'file' points to the LFS object ${file.oid}, which was never uploaded`],
    });
  });
});
