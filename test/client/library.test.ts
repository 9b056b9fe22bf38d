import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import * as gitpail from '../../src/index.ts';
import { person } from '../support/client.js';
import { CLEAN_ENV, git, mustRun, run } from '../support/git.js';
import { startNode, TOKEN } from '../support/node.js';
import { describeWith, tempDir } from '../support/suites.js';

const examples = [...readFileSync('docs/library.md', 'utf8').matchAll(/^```js\n(.*?)^```$/gms)].map(
  ([, code]) => code,
);

/** A project that depends on this one. */
function project() {
  const cwd = tempDir();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(resolve('.'), join(cwd, 'node_modules/gitpail'));
  symlinkSync(resolve('node_modules/@types'), join(cwd, 'node_modules/@types'));
  return cwd;
}

test('the exports are these: none may go', () => {
  expect(Object.keys(gitpail).sort().join(' ')).toBe(
    'GitpailError buildPack clone createServer encodeCommit encodeTag encodeTree fromText hashObject indexPack init open parseCommit parseTag parseTree readPack toText',
  );
});

test.each(examples.map((code, index) => [index + 1, code]))(
  'example %i prints what its comments say, and its types hold',
  async (_, code) => {
    const cwd = project();
    for (const name of ['example.mjs', 'example.mts']) writeFileSync(join(cwd, name), code);
    const { stdout } = await mustRun(process.execPath, ['example.mjs'], {
      cwd,
      env: { PATH: '', XDG_CACHE_HOME: cwd },
    });
    expect(stdout.split('\n')).toEqual(
      Array.from(code.matchAll(/console\.log.* \/\/ (.*)/g), ([, line]) => line),
    );
    const flags = [
      '--noEmit',
      '--strict',
      '--module',
      'nodenext',
      '--target',
      'es2023',
      '--types',
      'node',
      'example.mts',
    ];
    expect(await run(resolve('node_modules/.bin/tsc'), flags, { cwd })).toMatchObject({
      code: 0,
      stdout: '',
    });
  },
);

test("the client's bundle has no server code, and a command loads little else", async () => {
  const folders = readFileSync('dist/bundles/client.cjs', 'utf8').match(/(?<=^\/\/ dist\/)\w+(?=\/)/gm);
  expect(new Set(folders)).toEqual(new Set(['cli', 'client', 'git', 'protocol']));

  const { cwd, sh } = person();
  const files = {
    'hooks.mjs':
      "import fs from 'node:fs'; export const load = (url, context, next) => (fs.writeSync(2, url + '\\n'), next(url, context))",
    'trace.cjs': `require('node:module').register('./hooks.mjs', 'file://${cwd}/');
      process.on('exit', () => console.error(Object.keys(require.cache).join('\\n')))`,
    'trace.mjs': "import './trace.cjs'",
  };
  for (const [name, code] of Object.entries(files)) writeFileSync(join(cwd, name), code);
  const loadedBy = async (command) =>
    (await sh(`git init -q; NODE_OPTIONS=--import=./trace.mjs git ${command}`)).stderr
      .match(/(?<=node_modules\/)[^/]+|(?<!node_modules.*)(?<=\/dist\/).*/g)
      .sort();
  const always = ['cli/client/table.js', 'cli/main.js', 'version.js'];
  expect(await loadedBy('--version')).toEqual(always);
  expect(await loadedBy('push')).toEqual(
    [...always, 'bundles/client.cjs', 'lru-cache', 'proxy-from-env'].sort(),
  );
});

describeWith('git')('the library', () => {
  test('does what the commands do', async () => {
    const url = `${(await startNode()).url}/admin/repo`;
    const [path, otherPath, options] = [tempDir(), tempDir(), { env: CLEAN_ENV, token: TOKEN }];
    const ours = await gitpail.init(path, { ...options, branch: 'main' });
    for (const name of ['é', 'gone']) writeFileSync(join(path, name), `${name}\n`);
    await ours.add();
    const first = await ours.commit('Café');
    await ours.addRemote('origin', url);
    expect(await ours.push({ setUpstream: true })).toEqual([
      { ref: 'refs/heads/main', from: undefined, to: first },
    ]);

    const theirs = await gitpail.clone(url, otherPath, options);
    await theirs.remove(['gone']);
    expect(await theirs.status()).toEqual([{ code: 'D ', path: 'gone' }]);
    expect(await theirs.diff({ cached: true })).toBe(`${await git(otherPath, 'diff', '--cached')}\n`);
    const second = await theirs.commit('Remove');
    await theirs.push();

    await ours.createBranch('side');
    await ours.switch('side');
    await ours.commit('Side', { allowEmpty: true });
    await expect(ours.push({ refspecs: ['side:main'] })).rejects.toMatchObject({
      code: 'conflict',
      message: /fetch first/,
    });
    expect(await ours.fetch()).toEqual([{ ref: 'refs/remotes/origin/main', from: first, to: second }]);
    await ours.switch('main');
    await ours.deleteBranch('side', { force: true });
    expect(await ours.pull()).toBe(second);
    expect(await ours.log({ paths: ['é'] })).toMatchObject([
      { oid: first, message: 'Café\n', author: { name: 'Test' } },
    ]);

    const oid = await ours.writeObject({ type: 'blob', content: Buffer.from('loose') });
    await ours.createTag('v1', { target: oid, message: 'Note' });
    const { content } = await ours.readObject('v1');
    expect(gitpail.parseTag(content)).toMatchObject({ oid, name: 'v1', message: 'Note\n' });
    expect(gitpail.encodeTag(gitpail.parseTag(content))).toEqual(content);
    await ours.deleteTag('v1');
    expect([...(await ours.refs()).keys()]).toEqual(['refs/heads/main', 'refs/remotes/origin/main']);
    expect([await ours.currentBranch(), await ours.getConfig('branch.main.remote')]).toEqual([
      'main',
      'origin',
    ]);
    await expect(gitpail.open(tempDir())).rejects.toMatchObject({ code: 'no-repository' });
  });

  test("reads and indexes git's packs", async () => {
    const me = person();
    const listed =
      await me.must(`git init -q; for n in 300 301 302; do seq $n > a; git add a; git commit -qm $n; done; command git gc -q
      cp .git/objects/pack/*.pack p.pack; cp .git/objects/pack/*.idx p.idx; command git cat-file --batch-check --batch-all-objects`);
    const pack = readFileSync(join(me.cwd, 'p.pack'));
    const objects = [...gitpail.readPack(pack)];
    expect(
      objects.map((each) => `${gitpail.hashObject(each)} ${each.type} ${each.content.length}`).sort(),
    ).toEqual(listed.split('\n'));
    expect(gitpail.indexPack(pack)).toEqual(readFileSync(join(me.cwd, 'p.idx')));
    expect(() => gitpail.indexPack(pack.subarray(0, -30))).toThrow(
      expect.objectContaining({ code: 'bad-pack' }),
    );
  });

  test('refuses a bad flag for a server', async () => {
    await expect(gitpail.createServer({ store: tempDir(), http: 'nowhere' })).rejects.toMatchObject({
      code: 'configuration',
    });
  });
});
