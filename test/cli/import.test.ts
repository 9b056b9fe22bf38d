import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, test } from 'vitest';
import { clientOf, createRepo, listedBy } from '../support/api.js';
import { git, refsOf, run } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { hubRepo, newHubRepo } from '../support/hub.js';
import { adminLfs, keyOf, lfsObject, lfsUser, pointerTo } from '../support/lfs.js';
import { cloneOf, commitFile, remoteRefs, startNode, TOKEN, workTree } from '../support/node.js';
import { freePort } from '../support/ports.js';
import { startProxy } from '../support/proxy.js';
import { CLI } from '../support/server-process.js';
import { describeEachStore, describeWith, tempDir } from '../support/suites.js';
import { startHttpBackend } from '../support/transports.js';

/** Imports into a running node's store. */
async function importInto(node, args, env) {
  const settings = {
    ...inject('s3'),
    GITPAIL_STORE: node.config.store,
    GITPAIL_CACHE: tempDir(),
    HF_ENDPOINT: 'http://127.0.0.1:1',
    ...env,
  };
  const { code, stdout, stderr } = await run(process.execPath, [CLI, 'import', '--json', ...args], {
    env: settings,
  });
  return { code, stderr, ...(stdout && JSON.parse(stdout)) };
}

const withoutVersion2 = (url) =>
  startProxy(
    () => url,
    (incoming, _, forward) => {
      delete incoming.headers['git-protocol'];
      forward();
    },
  );

describeWith('git')('importing', () => {
  test.each([
    ['a folder', 'sha1', async (path) => path],
    ['a folder', 'sha256', async (path) => path],
    ["C git's server", 'sha256', async (path) => (await startHttpBackend()) + path],
    [
      "C git's server in version 0",
      'sha1',
      async (path) => (await withoutVersion2(await startHttpBackend())) + path,
    ],
  ])('from %s, in %s, copies the history, and then only what is new', async (_, format, sourceFor) => {
    const [node, history] = [await startNode(), await generateHistory(tempDir(), { commits: 100, format })];
    await git(history, 'symbolic-ref', 'HEAD', 'refs/heads/topic/1');
    const args = [await sourceFor(history), 'team/copy'];
    const first = await importInto(node, args);
    expect(first).toMatchObject({ code: 0, stderr: expect.stringContaining('Receiving history') });
    expect(await clientOf(node).ok('GET', '/api/models/team/copy')).toMatchObject({
      private: true,
      defaultBranch: 'topic/1',
    });
    expect(await importInto(node, args)).toMatchObject({ code: 0, refs: 0, gitBytes: 0 });

    const work = await cloneOf(history, '--branch', 'main');
    await commitFile(work, 'new', randomBytes(100_000));
    await git(work, 'push', '--quiet', 'origin', 'main', 'main~5:refs/tags/old');
    const again = await importInto(node, args);
    expect([again.refs, again.gitBytes < 102_000]).toEqual([2, true]);
    expect(await refsOf(await cloneOf(node.remote('team/copy'), '--mirror'))).toBe(await refsOf(history));
  });

  test('reads a linked work tree of a clone that borrows its objects', async () => {
    const [node, shared] = [await startNode(), await cloneOf(await workTree(), '--shared')];
    const linked = join(tempDir(), 'linked');
    await git(shared, 'worktree', 'add', '--quiet', '-b', 'süd', linked);
    await commitFile(linked, 'file', 'more');
    expect(await importInto(node, [linked, '--visibility', 'public'])).toMatchObject({
      code: 0,
      repository: 'admin/linked',
      refs: 2,
    });
    expect(await git(await cloneOf(`${node.url}/admin/linked`), 'log', '-1', '--format=%D')).toContain(
      'HEAD -> süd',
    );
  });

  test('loses no commit that was made here, unless forced', async () => {
    const [node, work] = [await startNode(), await workTree()];
    await importInto(node, [work, 'admin/repo']);
    const ours = await hubRepo(node).commit({ file: 'ours' });
    const theirs = await commitFile(work, 'file', 'theirs');
    await git(work, 'branch', 'other');
    expect(await importInto(node, [work, 'admin/repo'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(
        "'refs/heads/main' was left as it is: that is no fast-forward, and needs --force",
      ),
    });
    expect(await remoteRefs(node.remote())).toEqual({ 'refs/heads/main': ours, 'refs/heads/other': theirs });
    await importInto(node, [work, 'admin/repo', '--force']);
    expect((await remoteRefs(node.remote()))['refs/heads/main']).toBe(theirs);
  });

  test('says in one line why it cannot, and creates nothing', async () => {
    const [node, source, work] = [await startNode(), await startNode(), await workTree()];
    await createRepo(clientOf(source), 'admin/private');
    await commitFile(work, 'file', 'second');
    const page = await startProxy(undefined, (_, outgoing) => outgoing.end('<html>'));
    for (const [from, message] of [
      [tempDir(), 'is not a git repository'],
      [await cloneOf(`file://${work}`, '--depth=1'), 'is the source a shallow or partial clone?'],
      [`${source.url}/admin/private`, 'give --token'],
      [source.remote('admin/absent'), 'answered 404'],
      [`http://127.0.0.1:${await freePort()}/a/b`, 'cannot reach'],
      [`${page}/a/b`, 'not a git repository on a smart-HTTP server'],
      ['git@example.com:a/b.git', 'give an http, https or hf URL'],
    ]) {
      const { code, stderr } = await importInto(node, [from, 'admin/repo']);
      expect([code, stderr.match(/^error: .*/gm)], from).toEqual([1, [expect.stringContaining(message)]]);
      expect(stderr).not.toContain(TOKEN);
    }
    expect(await listedBy(clientOf(node))).toEqual([]);
  });

  test('takes no credentials along a redirect to another origin', async () => {
    const [node, source] = [await startNode(), await startNode()];
    await createRepo(clientOf(source), 'admin/repo', { private: false, empty: false });
    const seen = [];
    const target = await startProxy(
      () => source.url,
      (incoming, _, forward) => {
        seen.push(incoming.headers.authorization);
        forward();
      },
    );
    const moved = await startProxy(undefined, (incoming, outgoing) =>
      outgoing.writeHead(301, { Location: target + incoming.url }).end(),
    );
    expect(await importInto(node, [`${moved}/admin/repo.git`, '--token', 'secret'])).toMatchObject({
      code: 0,
      repository: 'admin/repo',
      refs: 1,
    });
    expect(seen).toEqual([undefined, undefined, undefined]);
  });

  test('names the LFS objects of a server that has no LFS', async () => {
    const work = await workTree();
    await commitFile(work, 'a.bin', pointerTo(lfsObject(10)));
    expect(
      await importInto(await startNode(), [(await startHttpBackend()) + work, 'admin/repo']),
    ).toMatchObject({ code: 1, refs: 1, stderr: expect.stringContaining("the LFS object of 'a.bin'") });
  });

  test('goes through the proxy that the environment names', async () => {
    const [node, source] = [await startNode(), await startNode()];
    await newHubRepo(source);
    const env = { http_proxy: await startProxy(() => source.url) };
    expect(
      await importInto(node, [`http://127.0.0.1:${await freePort()}/admin/repo`, '--token', TOKEN], env),
    ).toMatchObject({ code: 0, refs: 1 });
  });
});

describeEachStore('importing LFS objects', ['lfs'], (newLocation) => {
  test('from a hub brings those of all the history, once, and resumes one that breaks off', async () => {
    const [node, source] = [
      await startNode({ store: newLocation() }),
      await startNode({ store: newLocation(), lfs: { proxy: true } }),
    ];
    const [repo, files] = [await newHubRepo(source), [lfsObject(1_000_000), lfsObject(10), lfsObject(10)]];
    for (const { bytes } of files.slice(0, 2)) await repo.commit({ 'a.bin': bytes });
    const ranges = [];
    const HF_ENDPOINT = await startProxy(
      () => source.url,
      (incoming, outgoing, forward) => {
        if (incoming.headers.range) ranges.push(incoming.headers.range);
        forward((reply) => {
          outgoing.writeHead(reply.statusCode, reply.headers);
          if (reply.headers['content-length'] !== '1000000') reply.pipe(outgoing);
          else {
            reply
              .once('data', (chunk) => outgoing.write(chunk, () => setTimeout(() => outgoing.destroy(), 500)))
              .once('data', () => reply.destroy());
          }
        });
      },
    );
    const again = () => importInto(node, ['hf://admin/repo'], { HF_ENDPOINT, HF_TOKEN: TOKEN });
    expect(await again()).toMatchObject({ code: 0, lfsObjects: 2, lfsBytes: 1_000_010 });
    expect(ranges).toEqual([expect.stringMatching(/^bytes=[1-9]/)]);
    await repo.commit({ 'b.bin': files[2].bytes });
    expect(await again()).toMatchObject({ code: 0, refs: 1, lfsObjects: 1 });
    expect(await Promise.all(files.map(adminLfs(node).download))).toEqual(files.map(({ oid }) => oid));
  });

  test("from a folder names one that is missing, and does not take another repository's copy", async () => {
    const [node, here, missing] = [await startNode({ store: newLocation() }), lfsObject(10), lfsObject(10)];
    await adminLfs(node, 'admin/secret').upload(missing);
    const { cwd } = await (await lfsUser().init('unused')).commit({
      'here.bin': here,
      'missing.bin': missing,
    });
    rmSync(join(cwd, '.git', keyOf(missing).replace('lfs/', 'lfs/objects/')));
    expect(await importInto(node, [cwd, 'admin/repo'])).toMatchObject({
      code: 1,
      lfsObjects: 1,
      stderr: expect.stringMatching(/'missing.bin' .* git lfs fetch --all/),
    });
    expect(await Promise.all([here, missing].map(adminLfs(node).download))).toEqual([here.oid, 404]);
  });
});
