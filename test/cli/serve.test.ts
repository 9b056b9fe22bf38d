import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { parseSize } from '../../src/cli/arguments.js';
import { clientOf } from '../support/api.js';
import { git, mustRun, refsOf, run } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { adminLfs, lfsObject } from '../support/lfs.js';
import { AUTHORIZED, cloneOf, TOKEN, workTree } from '../support/node.js';
import { snapshot } from '../support/packs.js';
import { freePort } from '../support/ports.js';
import { proxyS3 } from '../support/proxy.js';
import { CLI, spawnServer, withToken } from '../support/server-process.js';
import {
  describeEachStore,
  describeWith,
  filesUnder,
  newBucketLocation,
  tempDir,
} from '../support/suites.js';
import { loopbackCertificate } from '../support/tls.js';
import { pushBody, ZERO } from '../support/wire.js';

const WITH_TOKEN = { GITPAIL_ADMIN_TOKEN: TOKEN };

async function serve(args, { env, cwd = tempDir(), cache = tempDir() } = {}) {
  const server = await spawnServer(args, { cwd, env: { ...inject('s3'), GITPAIL_CACHE: cache, ...env } });
  onTestFinished(() => server.stop('SIGKILL'));
  return server;
}

/** The one line with which a start fails. */
async function refusal(args, env) {
  const settings = { GITPAIL_CACHE: tempDir(), GITPAIL_HTTP: '127.0.0.1:0', ...env };
  const { code, stdout, stderr } = await run(process.execPath, [CLI, 'serve', ...args], {
    cwd: tempDir(),
    env: settings,
  });
  expect({ code, stdout, stderr }).toEqual({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/^error: .*\n$/),
  });
  return stderr;
}

test('the LFS flags and their variables take effect', async () => {
  const flags =
    '--lfs-threshold 1MB --lfs-suffixes .a,.b --lfs-keep-versions 4 --lfs-url-lifetime 60 --default-quota 3kB';
  const env = { ...WITH_TOKEN, GITPAIL_LFS_MULTIPART_THRESHOLD: '2kB', GITPAIL_LFS_PART_SIZE: '1kB' };
  const server = await serve(flags.split(' '), { env });
  const { upload } = (await adminLfs(server).ask('upload', lfsObject(2000))).actions;
  expect(upload).toMatchObject({ expires_in: 60, header: { chunk_size: '1000' } });
  expect((await adminLfs(server).batch('upload', [lfsObject(2000)])).status).toBe(413);
  expect((await clientOf(server).ok('GET', '/api/models/admin/repo/settings/lfs')).server_defaults).toEqual({
    lfs_threshold_bytes: 1e6,
    lfs_keep_versions: 4,
    lfs_suffix_rules_default: ['.a', '.b'],
  });
});

/** Sends half of a push, and waits until the server is spooling it. */
async function beginPush(server, cache) {
  // Large enough to reach the disk, where it can be seen.
  const { oid, objects } = snapshot(randomBytes(600_000));
  const body = pushBody([[ZERO, oid, 'refs/heads/main']], objects);
  const headers = { ...AUTHORIZED, 'Content-Type': 'application/x-git-receive-pack-request' };
  const upload = request(`${server.url}/admin/repo/git-receive-pack`, { method: 'POST', headers }).on(
    'error',
    () => {},
  );
  upload.write(body.subarray(0, -30));
  await expect.poll(() => filesUnder(cache)).toHaveLength(1);
  return async () =>
    String(Buffer.concat(await (await once(upload.end(body.subarray(-30)), 'response'))[0].toArray()));
}

describeEachStore('a server with no git', ['git'], (newLocation) => {
  test('takes a history, is killed, and its successor with an empty cache gives back an identical clone', async () => {
    const [store, history] = [newLocation(), await generateHistory(tempDir(), { commits: 1000 })];
    const first = await serve(['--store', store]);
    const [token] = /hf_\w+/.exec(first.stdout);
    await git(history, 'push', '--mirror', `${withToken(first.url, token)}/team/project.git`);
    await first.stop('SIGKILL');

    const second = await serve(['--store', store]);
    const clone = await cloneOf(`${withToken(second.url, token)}/team/project.git`, '--mirror');
    expect(await refsOf(clone)).toBe(await refsOf(history));
    const allObjects = (repository) => git(repository, 'cat-file', '--batch-all-objects', '--batch-check');
    expect(await allObjects(clone)).toBe(await allObjects(history));
    expect(second.stdout).not.toMatch('hf_');
  });
});

describeWith('git')('the first start', () => {
  test.each([
    ['a new token', {}],
    ['GITPAIL_ADMIN_TOKEN', WITH_TOKEN],
  ])('with %s prints a push command that works, and logs JSON without the token', async (_, env) => {
    const cwd = tempDir();
    const server = await serve([], { cwd, env });
    const [command] = /git push .*/.exec(server.stdout);
    await mustRun('sh', ['-c', command], { cwd: await workTree(), env });
    const token = env.GITPAIL_ADMIN_TOKEN ?? /hf_\w+/.exec(command)[0];
    await fetch(`${server.url}/nothing%0Ahere?token=${token}`, {
      headers: { Authorization: `Bearer ${token}x` },
    });
    expect(await server.stop()).toBe(0);

    expect(existsSync(join(cwd, 'gitpail-data/gitpail.json'))).toBe(true);
    const logs = server.stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(logs).toContainEqual(
      expect.objectContaining({ path: '/admin/my-repo/git-receive-pack', user: 'admin', refsUpdated: 1 }),
    );
    for (const secret of [token, btoa(`admin:${token}`), TOKEN]) expect(server.stderr).not.toMatch(secret);
    expect(server.stdout).not.toMatch(TOKEN);
  });

  test('prints the public URL, if there is one', async () => {
    const server = await serve(['--public-url', 'https://example.com/git/']);
    expect(server.stdout).toMatch(/git push https:\/\/admin:hf_\w+@example.com\/git\/admin\/my-repo HEAD/);
  });
});

describeWith('git', 'openssl')('TLS', () => {
  test('git pushes over HTTPS', async () => {
    const { cert, key } = await loopbackCertificate();
    const server = await serve(['--tls-cert', cert, '--tls-key', key], { env: WITH_TOKEN });
    expect(server.url).toMatch(/^https:/);
    await git(
      await workTree(),
      '-c',
      `http.sslCAInfo=${cert}`,
      'push',
      `${withToken(server.url, TOKEN)}/admin/repo`,
      'main',
    );
  });
});

describe('stopping', () => {
  test('SIGTERM turns new requests away and lets a push finish', async () => {
    const cache = tempDir();
    const server = await serve([], { cache, env: WITH_TOKEN });
    const finishPush = await beginPush(server, cache);
    const exited = server.stop();
    await expect.poll(() => fetch(`${server.url}/healthz`).catch(() => 'refused')).toBe('refused');
    expect(await finishPush()).toMatch('ok refs/heads/main');
    expect(await exited).toBe(0);
  });

  test('a request that outlasts --stop-timeout is cut off, and leaves no scratch file', async () => {
    const cache = tempDir();
    const server = await serve(['--stop-timeout', '0.1'], { cache, env: WITH_TOKEN });
    await beginPush(server, cache);
    expect(await server.stop()).toBe(0);
    expect(filesUnder(cache)).toEqual([]);
  });

  describeWith('ceph')('with a bucket that hangs', () => {
    test('the process still ends', async () => {
      let hung = false;
      await proxyS3((incoming, _outgoing, forward) => {
        if (incoming.url.includes('manifest.json')) hung = true;
        else forward();
      });
      const [cache, { AWS_ENDPOINT_URL }] = [tempDir(), process.env];
      const server = await serve(['--store', newBucketLocation(), '--stop-timeout', '0.1'], {
        cache,
        env: { ...WITH_TOKEN, AWS_ENDPOINT_URL },
      });
      const pushing = (await beginPush(server, cache))().catch(() => 'cut off');
      await expect.poll(() => hung).toBe(true);
      expect(await server.stop()).toBe(1);
      expect(await pushing).toBe('cut off');
    });
  });

  test("the next start clears a killed server's scratch files, but not a live one's", async () => {
    const cache = tempDir();
    const server = await serve([], { cache, env: WITH_TOKEN });
    await beginPush(server, cache);
    await serve([], { cache });
    expect(filesUnder(cache)).toHaveLength(1);
    await server.stop('SIGKILL');
    await serve([], { cache });
    expect(filesUnder(cache)).toEqual([]);
  });
});

describe('a start that fails says in one line what to change', () => {
  test('a taken port, which does not use up the first token', async () => {
    const [store, address] = [tempDir(), (await serve([])).url.replace('http://', '')];
    expect(await refusal(['--store', store, '--http', address])).toMatch(
      `${address} is already in use: choose another address with --http`,
    );
    expect(await refusal(['--store', store, '--metrics', address])).toMatch('with --metrics');
    expect((await serve(['--store', store])).stdout).toMatch('hf_');
  });

  test.each([
    [['--http', '8080'], 'Write HOST:PORT'],
    [['--cache-size', 'lots'], 'Write a size'],
    [['--lfs-suffixes', 'bin'], 'is not a valid suffix'],
    [['--lfs-part-size', '6GB'], 'parts of at most 5GB'],
    [['--public-url', 'example.com'], 'Write a plain http or https URL'],
    [['--store', 'gs://bucket'], 'give --store a folder or s3://BUCKET/PREFIX'],
    [['--store', 's3://'], 'give --store s3://BUCKET/PREFIX'],
    [['--tls-cert', 'cert.pem'], 'give both --tls-cert and --tls-key'],
    [['--tls-cert', CLI, '--tls-key', CLI], 'cannot set up TLS'],
  ])('%j', async (args, message) => {
    expect(await refusal(args)).toMatch(message);
  });

  test.each(['--store', '--cache'])('a file for %s', async (flag) => {
    const file = join(tempDir(), 'file');
    writeFileSync(file, '');
    expect(await refusal([flag, file])).toMatch(`give ${flag} a folder that this user can write to`);
  });

  test('an endpoint where nothing listens', async () => {
    const env = {
      AWS_ENDPOINT_URL: `http://127.0.0.1:${await freePort()}`,
      AWS_ACCESS_KEY_ID: 'a',
      AWS_SECRET_ACCESS_KEY: 'b',
    };
    expect(await refusal(['--store', 's3://bucket'], env)).toMatch(/ECONNREFUSED.*check AWS_ENDPOINT_URL/);
  });

  describeWith('ceph')('with a bucket', () => {
    test.each([
      ['absent', {}, "the bucket 'absent' does not exist"],
      ['test', { AWS_ACCESS_KEY_ID: 'wrong' }, 'check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY'],
      ['test', { AWS_SECRET_ACCESS_KEY: 'wrong' }, 'refused the credentials (SignatureDoesNotMatch)'],
      ['test', { AWS_ACCESS_KEY_ID: '' }, 'found no S3 credentials'],
    ])('s3://%s and %j', async (bucket, env, message) => {
      expect(await refusal(['--store', `s3://${bucket}/unused`], { ...inject('s3'), ...env })).toMatch(
        message,
      );
    });
  });
});

test.each([
  ['123', 123],
  ['2KB', 2000],
  ['2k', 2048],
  ['1.5 GiB', 1.5 * 2 ** 30],
  ['10Gi', 10 * 2 ** 30],
])('the size %j is %i bytes', (text, bytes) => {
  expect(parseSize(text)).toBe(bytes);
});
