import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:https';
import { expect, onTestFinished, test } from 'vitest';
import { clientOf, createRepo } from '../support/api.js';
import { git, mustRun, refsOf, run } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { AUTHORIZED, commitFile, startNode, TOKEN, workTree } from '../support/node.js';
import { withToken } from '../support/server-process.js';
import { describeWith, tempDir } from '../support/suites.js';
import { loopbackCertificate } from '../support/tls.js';

const env = { GIT_SMART_HTTP: '0' };
const allObjects = (repository) =>
  git(repository, 'cat-file', '--batch-all-objects', '--batch-check=%(objectname)');

describeWith('git')('dumb HTTP', () => {
  test.each(['sha1', 'sha256'])(
    'a %s history is cloned, and later fetched from another node',
    async (format) => {
      const [node, history, clone] = [
        await startNode(),
        await generateHistory(tempDir(), { commits: 150, files: 15, format }),
        tempDir(),
      ];
      for (const back of [40, 20]) await git(history, 'push', node.remote(), `main~${back}:refs/heads/main`);
      await mustRun('git', ['clone', '--mirror', node.remote(), clone], { env });
      expect(await git(clone, 'symbolic-ref', 'HEAD')).toBe('refs/heads/main');

      await git(history, 'push', '--mirror', node.remote());
      const other = await startNode({ store: node.config.store });
      await mustRun('git', ['fetch', other.remote(), '+refs/*:refs/*'], { cwd: clone, env });
      await git(clone, 'fsck', '--no-progress');
      expect(await refsOf(clone)).toBe(await refsOf(history));
      expect(other.logs.filter(({ path, status }) => path?.endsWith('.pack') && status === 200)).toHaveLength(
        1,
      );
      expect(other.logs.filter(({ path }) => path?.includes('upload-pack'))).toEqual([]);
    },
  );

  test('what was forced away is in no pack, not even as the base of a delta', async () => {
    const [node, work, clone] = [await startNode(), await workTree(), tempDir()];
    const lines = Array.from({ length: 300 }, (_, index) => `line ${index}\n`).join('');
    await commitFile(work, 'file', `${lines}a password`);
    await git(work, 'push', node.remote(), 'main');
    const before = await clientOf(node).ok('GET', '/admin/repo/objects/info/packs');
    await commitFile(work, 'file', lines);
    await git(work, 'push', node.remote(), 'main');
    const clean = await git(work, 'commit-tree', '-p', 'main~2', '-m', 'Clean', 'main^{tree}');
    await git(work, 'push', '--force', node.remote(), `${clean}:refs/heads/main`);

    await mustRun('git', ['clone', '--bare', node.remote(), clone], { env });
    const expected = await git(work, 'rev-list', '--objects', '--no-object-names', clean);
    expect(await allObjects(clone)).toBe(expected.split('\n').sort().join('\n'));
    expect(await clientOf(node).status('GET', `/admin/repo/objects/pack/${/pack-\S+/.exec(before)[0]}`)).toBe(
      404,
    );
  });

  test('a pack can be resumed, and nothing can be pushed', async () => {
    const [node, work] = [await startNode(), await workTree()];
    await git(work, 'push', node.remote(), 'main');
    const url = `${node.url}/admin/repo/objects/pack/${/pack-\S+/.exec(await clientOf(node).ok('GET', '/admin/repo/objects/info/packs'))[0]}`;
    const [whole, rest] = [
      await fetch(url, { headers: AUTHORIZED }),
      await fetch(url, { headers: { ...AUTHORIZED, Range: 'bytes=100-' } }),
    ];
    expect(rest.status).toBe(206);
    expect(await rest.arrayBuffer()).toEqual((await whole.arrayBuffer()).slice(100));
    expect((await run('git', ['push', node.remote(), 'main:other'], { cwd: work, env })).code).not.toBe(0);
  });
});

describeWith('git', 'openssl')('under a sub-path behind a TLS proxy', () => {
  test.each(['keeps', 'strips'])('that %s the sub-path, git works and links are right', async (habit) => {
    const { cert, key } = await loopbackCertificate();
    const proxy = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (incoming, outgoing) => {
      const path = habit === 'keeps' ? incoming.url : incoming.url.replace('/tools/git', '');
      const relay = (reply) => reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers));
      incoming.pipe(request(node.url + path, { method: incoming.method, headers: incoming.headers }, relay));
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => proxy.close().closeAllConnections());
    const publicUrl = `https://127.0.0.1:${proxy.address().port}/tools/git`;
    const node = await startNode({ publicUrl });

    const { url } = await createRepo(clientOf(node), 'admin/one');
    const trusting = { env: { GIT_SSL_CAINFO: cert }, cwd: await workTree() };
    await mustRun('git', ['push', withToken(url, TOKEN), 'main'], trusting);
    await mustRun('git', ['clone', withToken(url, TOKEN), tempDir()], trusting);
    await createRepo(clientOf(node), 'admin/two');
    const { headers } = await clientOf(node).call(
      'GET',
      `${habit === 'keeps' ? '/tools/git' : ''}/api/models?limit=1`,
    );
    expect(headers.get('Link')).toMatch(`<${publicUrl}/api/models?limit=1&cursor=`);
  });
});
