import { randomBytes } from 'node:crypto';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { git, mustRun, refsOf, run, tryGit } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { cloneOf, commitFile, remoteRefs, startNode, workTree } from '../support/node.js';
import { appendDelta, blob, commit, object, snapshot, tag, tree } from '../support/packs.js';
import { describeEachStore, describeWith, filesUnder, tempDir } from '../support/suites.js';
import { band, linesOf, post, pushBody, rawPush, ZERO } from '../support/wire.js';

const storedFiles = (node, ending) =>
  filesUnder(node.config.store)
    .filter((file) => file.endsWith(ending))
    .map((file) => join(node.config.store, file));

async function pushed(branch = 'main') {
  const node = await startNode();
  const work = await workTree(branch);
  await git(work, 'remote', 'add', 'origin', node.remote());
  await git(work, 'push', 'origin', branch);
  return { node, work, first: await git(work, 'rev-parse', 'HEAD') };
}

describeWith('git')('pushing with git', () => {
  test.each([0, 1, 2])('creates, updates, forces and deletes, in protocol version %i', async (version) => {
    const { node, work, first } = await pushed();
    await git(work, 'config', 'protocol.version', `${version}`);
    const second = await commitFile(work, 'file', 'second');
    await git(work, 'push', 'origin', 'main', 'main:topic');
    expect(await remoteRefs(node.remote())).toEqual({
      'refs/heads/main': second,
      'refs/heads/topic': second,
    });
    await git(work, 'push', '--force', 'origin', `${first}:refs/heads/main`);
    await git(work, 'push', 'origin', ':topic');
    expect(await remoteRefs(node.remote())).toEqual({ 'refs/heads/main': first });
  });

  test('HEAD follows the first branch pushed, and cannot be deleted', async () => {
    const { node, work } = await pushed('master');
    await git(work, 'push', 'origin', 'master:main');
    expect(await git(await cloneOf(node.remote()), 'branch', '--show-current')).toBe('master');
    expect((await tryGit(work, 'push', 'origin', ':master')).stderr).toMatch(
      'deletion of the current branch prohibited',
    );
  });

  test('the first push may bring only a tag', async () => {
    const [node, work] = [await startNode(), await workTree('trunk')];
    await git(work, 'tag', '-am', 'First', 'v1');
    await git(work, 'push', node.remote(), 'v1');
    expect(await git(await cloneOf(node.remote()), 'tag')).toBe('v1');
    await git(work, 'push', node.remote(), 'trunk');
    expect(await git(await cloneOf(node.remote()), 'branch', '--show-current')).toBe('trunk');
  });

  test('an existing commit goes to a new name with no new pack', async () => {
    const { node, work, first } = await pushed();
    await git(work, 'push', 'origin', 'main:copy');
    expect((await remoteRefs(node.remote()))['refs/heads/copy']).toBe(first);
    expect(storedFiles(node, '.pack')).toHaveLength(1);
  });

  test('a name that clashes with a folder is refused, and only an atomic push takes the rest with it', async () => {
    const { node, work } = await pushed();
    const atomic = await tryGit(
      work,
      'push',
      '--atomic',
      'origin',
      'main:refs/heads/fine',
      'main:refs/heads/main/x',
    );
    expect(atomic.stderr).toMatch("'refs/heads/main' exists; cannot create 'refs/heads/main/x'");
    expect(atomic.stderr).toMatch('atomic push failure');
    expect(Object.keys(await remoteRefs(node.remote()))).toEqual(['refs/heads/main']);

    expect(
      (await tryGit(work, 'push', 'origin', 'main:refs/heads/fine', 'main:refs/heads/main/x')).code,
    ).toBe(1);
    expect(Object.keys(await remoteRefs(node.remote()))).toEqual(['refs/heads/fine', 'refs/heads/main']);
  });

  test('push options go into the ref log', async () => {
    const { node, work } = await pushed();
    await git(work, 'push', '-o', 'ci.skip', '-o', 'note=naïve', 'origin', 'main:other');
    const { log } = JSON.parse(readFileSync(storedFiles(node, 'manifest.json')[0]));
    expect(log.entries.at(-1).transactions[0].pushOptions).toEqual(['ci.skip', 'note=naïve']);
  });

  test('2 MiB of noise, which git sends in chunks after a probe, arrives whole', async () => {
    const { node, work } = await pushed();
    const tip = await commitFile(work, 'noise', randomBytes(2 * 1024 * 1024));
    await git(work, 'push', 'origin', 'main');
    expect(await git(await cloneOf(node.remote()), 'rev-parse', 'HEAD')).toBe(tip);
  });

  test('a file too large to hold in memory can be changed by a thin push, and cloned without its past', async () => {
    const { node, work } = await pushed();
    const content = randomBytes(10 * 1024 * 1024);
    for (const ending of ['one', 'two', 'three']) {
      await commitFile(work, 'large', Buffer.concat([content, Buffer.from(ending)]));
      await git(work, 'push', 'origin', 'main');
    }
    const lastPush = () => node.logs.findLast((line) => line.refsUpdated);
    expect(lastPush().received).toBeLessThan(20_000);

    const orphan = await git(work, 'commit-tree', '-m', 'Orphan', 'HEAD^{tree}');
    await git(work, 'push', 'origin', `${orphan}:refs/heads/orphan`);
    const clone = await cloneOf(node.remote(), '--single-branch', '--branch=orphan');
    expect(readFileSync(join(clone, 'large')).equals(readFileSync(join(work, 'large')))).toBe(true);
  });

  test('a shallow clone may push what connects, and no more', async () => {
    const { node, work } = await pushed();
    await commitFile(work, 'file', 'second');
    await git(work, 'push', 'origin', 'main');
    const shallow = await cloneOf(`file://${work}`, '--depth=1');
    await commitFile(shallow, 'file', 'third');
    await git(shallow, 'push', node.remote(), 'main');
    expect((await tryGit(shallow, 'push', node.remote('admin/other'), 'main')).stderr).toMatch(
      /run git fetch --unshallow.*missing commit [0-9a-f]{40}/s,
    );
  });

  test('stock git reads each stored pack alone, finds our index equal to its own, and can rescue the lot', async () => {
    const [node, history, rescue] = [
      await startNode(),
      await generateHistory(tempDir(), { commits: 100, files: 10 }),
      tempDir(),
    ];
    for (const back of [30, 20, 10]) {
      await git(history, 'push', node.remote(), `main~${back}:refs/heads/main`);
    }
    await git(history, 'push', '--mirror', node.remote());

    await git(rescue, 'init', '--bare');
    expect(storedFiles(node, '.pack')).toHaveLength(4);
    for (const pack of storedFiles(node, '.pack')) {
      const copy = join(rescue, 'objects/pack', basename(pack));
      copyFileSync(pack, copy);
      await git(rescue, 'index-pack', copy);
      const indexOf = (path) => readFileSync(path.replace(/pack$/, 'idx'));
      expect(indexOf(pack).equals(indexOf(copy))).toBe(true);
    }
    for (const { name, oid } of JSON.parse(readFileSync(storedFiles(node, 'manifest.json')[0])).refs) {
      await git(rescue, 'update-ref', name, oid);
    }
    await git(rescue, 'fsck', '--no-progress');
    expect(await refsOf(rescue)).toBe(await refsOf(history));
  });

  test('names that are not UTF-8 keep their bytes, and their order', async () => {
    const { node, work, first } = await pushed();
    const names = ['z', '\xc3\xa9', '\xef\xbd\x9e', '\xf0\x9f\x98\x80', '\xff'].map(
      (name) => `refs/tags/${name}`,
    );
    const input = Buffer.from(names.map((name) => `create ${name} ${first}\n`).join(''), 'latin1');
    await mustRun('git', ['update-ref', '--stdin'], { cwd: work, input });
    await git(work, 'push', '--tags', 'origin');
    const cold = await startNode({ store: node.config.store });
    const listed = await run('git', ['ls-remote', '--tags', cold.remote()]);
    expect(listed.bytes.toString('latin1')).toBe(names.map((name) => `${first}\t${name}\n`).join(''));
  });

  test('refs and tags may point at trees, blobs and tags, and share a name with a branch', async () => {
    const { node, work } = await pushed();
    writeFileSync(join(work, 'uncommitted'), 'only a tree has this');
    await git(work, 'add', '.');
    const loose = await git(work, 'write-tree');
    await git(work, 'tag', 'plain-tree', loose);
    await git(work, 'tag', '-am', 'A tree', 'tree', 'HEAD^{tree}');
    await git(work, 'tag', '-am', 'A blob', 'blob', 'HEAD:README');
    await git(work, 'tag', '-am', 'A tag', 'main', 'tree');
    await git(work, 'push', '--tags', 'origin');
    expect(await git(work, 'ls-remote', '--tags', 'origin')).toBe(
      await git(work, 'ls-remote', '--tags', '.'),
    );
    expect(await git(await cloneOf(node.remote(), '--mirror'), 'show', 'plain-tree:uncommitted')).toBe(
      'only a tree has this',
    );
  });
});

describeEachStore('two nodes on one store', ['git'], (newLocation) => {
  test('each sees what the other acknowledged, and builds on it', async () => {
    const store = newLocation();
    const nodes = [await startNode({ store }), await startNode({ store })];
    const work = await workTree();
    for (let turn = 0; turn < 4; turn++) {
      const tip = await commitFile(work, 'file', `${'line\n'.repeat(200)}${turn}`);
      await git(work, 'push', nodes[turn % 2].remote(), 'main');
      expect(await git(await cloneOf(nodes[1 - (turn % 2)].remote()), 'rev-parse', 'HEAD')).toBe(tip);
    }
  });

  test('a push may land on a node that has not yet heard of its parent or its delta base', async () => {
    const store = newLocation();
    const [here, there] = [await startNode({ store }), await startNode({ store })];
    const main = 'refs/heads/main';
    const one = snapshot('one');
    const two = snapshot('two', one);
    const three = snapshot('two and more', two);
    const four = snapshot('four', three);
    await rawPush(here, [[ZERO, one.oid, main]], one.objects);
    await rawPush(there, [[one.oid, two.oid, main]], two.objects);
    const thin = [three.tip, three.root, appendDelta(two.file, ' and more')];
    expect(await rawPush(here, [[two.oid, three.oid, main]], thin)).toEqual(['unpack ok', `ok ${main}`]);
    expect(await rawPush(there, [[ZERO, four.oid, `${main}2`]], four.objects)).toEqual([
      'unpack ok',
      `ok ${main}2`,
    ]);
    expect(await git(await cloneOf(here.remote()), 'show', 'origin/main2~1:file')).toBe('two and more');
  });

  test('of two pushes that create one branch at once, exactly one wins', async () => {
    const store = newLocation();
    const nodes = [await startNode({ store }), await startNode({ store })];
    // The first round also races to create the repository.
    for (const name of ['refs/heads/a', 'refs/heads/b', 'refs/heads/c']) {
      const rivals = nodes.map((_, index) => snapshot(`${name} ${index}`));
      const reports = await Promise.all(
        nodes.map((node, index) => rawPush(node, [[ZERO, rivals[index].oid, name]], rivals[index].objects)),
      );
      const winners = rivals.filter((_, index) => reports[index][1] === `ok ${name}`);
      expect(winners.map(({ oid }) => oid)).toEqual([(await remoteRefs(nodes[0].remote()))[name]]);
    }
    await cloneOf(nodes[1].remote());
  });
});

describeWith('git')('pushing by hand', () => {
  const main = 'refs/heads/main';
  const first = snapshot('first');

  test.each(['report-status', 'report-status-v2'])(
    '%s is answered, inside side-band if that is asked for',
    async (form) => {
      const body = pushBody([[ZERO, first.oid, main]], first.objects, `${form} side-band-64k`);
      const response = await post(await startNode(), 'git-receive-pack', body);
      expect(linesOf(band(response, 1))).toEqual(['unpack ok', `ok ${main}`, '0000']);
      expect(response.endsWith('00000000')).toBe(true);
    },
  );

  test('what stock git accepts is kept byte for byte: signatures, odd headers, odd modes, submodules', async () => {
    const node = await startNode();
    const root = tree(
      [100664, 'z', first.file],
      ['040000', 'a', first.root],
      [160000, 'module', { oid: 'e'.repeat(40) }],
    );
    const odd = object(
      'commit',
      `tree ${root.oid}\nauthor nobody\nx-extra \xff\ngpgsig -----BEGIN\n \n -----END\n\nno newline`,
    );
    const label = object('tag', `object ${odd.oid}\ntype commit\ntag untagged\n\n`);
    const commands = [
      [ZERO, odd.oid, main],
      [ZERO, label.oid, 'refs/tags/untagged'],
    ];
    await rawPush(node, commands, [odd, label, root, first.root, first.file]);

    const clone = tempDir();
    await git(clone, 'clone', '--bare', node.remote(), '.');
    for (const { type, oid, bytes } of [odd, label, root]) {
      expect((await mustRun('git', ['cat-file', type, oid], { cwd: clone })).bytes).toEqual(bytes);
    }
  });

  test('objects that no accepted ref needs, and repeats, are left out of the store', async () => {
    const node = await startNode();
    const stray = blob('fir');
    const broken = commit(tree([100644, 'absent', blob('absent')]));
    const objects = [first.tip, first.tip, first.root, stray, appendDelta(stray, 'st'), broken, tag(broken)];
    const report = await rawPush(
      node,
      [
        [ZERO, first.oid, main],
        [ZERO, tag(broken).oid, 'refs/tags/v1'],
      ],
      objects,
    );
    expect(report).toEqual([
      'unpack ok',
      `ok ${main}`,
      expect.stringMatching(/^ng refs\/tags\/v1 .*missing tree/),
    ]);
    const stored = await git('.', 'verify-pack', '-v', storedFiles(node, '.idx')[0]);
    expect(stored.match(/^[0-9a-f]{40}/gm).sort()).toEqual(first.objects.map(({ oid }) => oid).sort());
  });
});
