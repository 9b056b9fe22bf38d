// What is particular to SSH and git://, and to connections that misbehave.

import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import ssh2 from 'ssh2';
import { expect, onTestFinished, test } from 'vitest';
import { clientOf, createRepo, newUser } from '../support/api.js';
import { CLEAN_ENV, git, mustRun, run, tryGit } from '../support/git.js';
import { AUTHORIZED, overriding, remoteRefs, startNode, workTree } from '../support/node.js';
import { blob, packOf, snapshot } from '../support/packs.js';
import { describeWith } from '../support/suites.js';
import { launchEveryTransport, sshIdentity } from '../support/transports.js';
import { linesOf, pkt, postV2, pushBody, rawPush, ZERO } from '../support/wire.js';

const main = 'refs/heads/main';
const first = snapshot('first');

async function startLab(settings) {
  const lab = await launchEveryTransport(settings);
  onTestFinished(() => lab.node.stop());
  await createRepo(clientOf(lab.node), 'admin/repo', { private: false });
  return lab;
}

const ssh = (identity, ...args) => run('ssh', [...identity.options, ...args]);
const socketTo = (url) =>
  connect({ port: Number(new URL(url).port), host: '127.0.0.1', allowHalfOpen: true }).on('error', () => {});
const opening = (service, extra = '') => pkt(`${service} /admin/repo\0host=localhost\0${extra}`);

/** Sends bytes and never ends the stream. Resolves to all that the server said, once it has hung up. */
async function talk({ node, identity }, transport, service, bytes) {
  const child =
    transport === 'ssh' &&
    spawn('ssh', [...identity.options, 'git@127.0.0.1', `${service} 'admin/repo'`], { env: CLEAN_ENV });
  const socket = child ? undefined : socketTo(node.gitUrl);
  onTestFinished(() => void (child ? child.kill() : socket.destroy()));
  (socket ?? child.stdin).write(
    Buffer.concat([Buffer.from(child ? '' : opening(service)), Buffer.from(bytes)]),
  );
  return Buffer.concat(await (socket ?? child.stdout).toArray()).toString('latin1');
}

describeWith('git', 'ssh')('SSH', () => {
  test.each(['ed25519', 'ecdsa', 'rsa'])(
    'an %s key pushes and fetches as its user, under both spellings of a URL',
    async (type) => {
      const { node } = await startLab();
      await newUser(node, 'alice');
      const [{ env }, cwd] = [await sshIdentity(node, 'alice', type), await workTree()];
      const { stderr } = await mustRun('git', ['push', 'git@127.0.0.1:datasets/alice/data.git', 'main'], {
        cwd,
        env,
      });
      expect(stderr).toMatch('remote: Created the private repository datasets/alice/data');
      const listed = await mustRun('git', ['ls-remote', `${node.sshUrl}/alice/data`, 'main'], {
        env: { ...env, GIT_TRACE_PACKET: '1' },
      });
      expect(listed.stdout).toMatch(await git(cwd, 'rev-parse', 'HEAD'));
      expect(listed.stderr).toMatch('< version 2');
      expect(node.logs).toContainEqual(
        expect.objectContaining({ transport: 'ssh', user: 'alice', refsUpdated: 1 }),
      );
    },
  );

  test('permissions hold, and a private repository looks absent', async () => {
    const { node } = await startLab();
    await createRepo(clientOf(node), 'admin/secret');
    await newUser(node, 'alice');
    const [{ env }, cwd] = [await sshIdentity(node, 'alice'), await workTree()];
    const said = async (command, name) =>
      (await run('git', [command, `git@127.0.0.1:${name}`, 'main'], { cwd, env })).stderr;
    expect(await said('push', 'admin/repo')).toMatch('remote error: user alice needs the write role');
    for (const command of ['fetch', 'push']) {
      expect(await said(command, 'admin/secret')).toMatch('remote error: repository not found');
      expect(await said(command, 'admin/secret')).toBe(await said(command, 'admin/absent'));
    }
  });

  test("an unknown key, a removed one, and a disabled user's are refused", async () => {
    const { node, identity } = await startLab();
    await newUser(node, 'alice');
    const identities = [await sshIdentity(node), identity, await sshIdentity(node, 'alice')];
    for (const known of identities.slice(1)) {
      expect((await ssh(known, '-T', 'git@127.0.0.1')).stdout).toMatch('Your key works');
    }
    await clientOf(node).ok('DELETE', `/api/users/admin/keys/${identity.id}`);
    await clientOf(node).ok('PATCH', '/api/users/alice', { disabled: true });
    for (const each of identities) {
      expect((await ssh(each, '-T', 'git@127.0.0.1')).stderr).toMatch('Permission denied (publickey)');
    }
  });

  test('knowing a public key is not enough', async () => {
    const { node, identity } = await startLab();
    const key = ssh2.utils.parseKey(readFileSync((await sshIdentity(node)).path));
    key.getPublicSSH = () => ssh2.utils.parseKey(readFileSync(`${identity.path}.pub`)).getPublicSSH();
    const client = new ssh2.Client().connect({
      host: '127.0.0.1',
      port: Number(new URL(node.sshUrl).port),
      username: 'git',
      authHandler: [{ type: 'publickey', username: 'git', key }],
    });
    await expect(once(client, 'ready')).rejects.toThrow('All configured authentication methods failed');
  });

  test('failed sign-ins are limited, but not for a key that has worked', async () => {
    const { node, identity } = await startLab({ maxAuthFailures: 1 });
    const [stranger, untried] = [await sshIdentity(node), await sshIdentity(node, 'admin')];
    await ssh(identity, '-T', 'git@127.0.0.1');
    await ssh(stranger, '-T', 'git@127.0.0.1');
    await expect.poll(() => node.logs.at(-1).refused).toBe('no key was accepted');
    expect([
      (await ssh(untried, '-T', 'git@127.0.0.1')).code,
      (await ssh(identity, '-T', 'git@127.0.0.1')).code,
    ]).toEqual([255, 0]);
  });

  test('all nodes of a store are one host', async () => {
    const { node, identity } = await startLab();
    const second = await launchEveryTransport({ store: node.config.store });
    onTestFinished(() => second.node.stop());
    await ssh(identity, '-T', 'git@127.0.0.1');
    const { stdout } = await ssh(
      identity,
      '-o',
      'StrictHostKeyChecking=yes',
      '-p',
      new URL(second.node.sshUrl).port,
      '-T',
      'git@127.0.0.1',
    );
    expect(stdout).toBe('Hi admin! Your key works. gitpail serves git over SSH, and has no shell.');
  });

  test.each(['connection', 'channel'])('a fetch ends at once when its %s is closed', async (closed) => {
    const { node, identity } = await startLab();
    const large = snapshot(randomBytes(20_000_000));
    await rawPush(node, [[ZERO, large.oid, main]], large.objects);
    const client = new ssh2.Client().connect({
      host: '127.0.0.1',
      port: Number(new URL(node.sshUrl).port),
      username: 'git',
      privateKey: readFileSync(identity.path),
    });
    onTestFinished(() => void client.destroy());
    await once(client, 'ready');
    const channel = await promisify(client.exec.bind(client))("git-upload-pack 'admin/repo'");
    channel.write(`${pkt(`want ${large.oid} side-band-64k`)}0000${pkt('done')}`);
    await expect.poll(() => node.metric('heavy_requests')).toBe(1);

    if (closed === 'channel') channel.close();
    else client.destroy();
    await expect.poll(() => node.metric('heavy_requests')).toBe(0);
  });

  test('there is no other command, no subsystem and no forwarding', async () => {
    const { node, identity } = await startLab();
    const own = new URL(node.url).host;
    expect(await ssh(identity, 'git@127.0.0.1', "git-upload-pack 'admin/repo'; id")).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/^unknown command/),
    });
    expect((await ssh(identity, '-s', 'git@127.0.0.1', 'sftp')).stderr).toMatch('subsystem request failed');
    expect((await ssh(identity, '-W', own, 'git@127.0.0.1')).stderr).toMatch('stdio forwarding failed');
    expect(
      (await ssh(identity, '-o', 'ExitOnForwardFailure=yes', '-N', '-R', `0:${own}`, 'git@127.0.0.1')).stderr,
    ).toMatch('forwarding failed');
  });
});

describeWith('git', 'ssh')('git://', () => {
  test('a private repository looks absent, and a push is refused unless that is turned on', async () => {
    const { node } = await startLab({ gitAllowUnauthenticatedPush: false });
    await createRepo(clientOf(node), 'admin/secret');
    for (const name of ['secret', 'absent']) {
      expect((await tryGit('.', 'ls-remote', `${node.gitUrl}/admin/${name}`)).stderr).toBe(
        'fatal: remote error: repository not found\n',
      );
    }
    expect((await tryGit(await workTree(), 'push', `${node.gitUrl}/admin/repo`, 'main')).stderr).toMatch(
      'this needs a sign-in',
    );
  });

  test('even then it reaches only public repositories, and keeps to their rules', async () => {
    const [{ node }, work] = [await startLab(), await workTree()];
    await createRepo(clientOf(node), 'admin/secret');
    await clientOf(node).ok('PUT', '/api/models/admin/repo/protected-refs', {
      pattern: 'main',
      pushers: ['admin'],
    });
    const said = async (name) => (await tryGit(work, 'push', `${node.gitUrl}/admin/${name}`, 'main')).stderr;
    expect(await said('secret')).toMatch('repository not found');
    expect(await said('secret')).toBe(await said('absent'));
    expect(await said('repo')).toMatch('(anonymous) may not push here');
  });

  test('with sign-in required, it serves nothing', async () => {
    const { node } = await startLab({ requireSignIn: true });
    expect((await tryGit('.', 'ls-remote', `${node.gitUrl}/admin/repo`)).stderr).toMatch(
      'this needs a sign-in',
    );
  });

  test.each([
    [opening('git-fly'), "ERR unknown service 'git-fly'"],
    ['GET / HTTP/1.1\r\n', "ERR malformed pkt-line: bad length 'GET '"],
    [pkt('git-upload-pack /../../etc\0'), "ERR '/../../etc' is no repository"],
    [`${opening('git-upload-pack', '\0version=2\0')}${pkt('command=fly')}0000`, "ERR unknown command 'fly'"],
  ])('%j gets an error, and is hung up on', async (sent, message) => {
    const socket = socketTo((await startLab()).node.gitUrl);
    socket.write(sent);
    expect(String(Buffer.concat(await socket.toArray()))).toMatch(message);
  });
});

describeWith('git', 'ssh').each(['ssh', 'git'])(
  'a client that never ends its stream, over %s',
  (transport) => {
    const create = [[ZERO, first.oid, main]];

    test('has its push answered', async () => {
      expect(
        await talk(await startLab(), transport, 'git-receive-pack', pushBody(create, first.objects)),
      ).toMatch(`ok ${main}`);
    });

    test.each([
      ['checksum', (pack) => pack.fill(0, pack.length - 20), 'its checksum does not match'],
      ['entry', (pack) => pack.fill(0xff, 20, 30), 'bad pack entry at offset 12'],
    ])('is told of a bad %s', async (_, damage, message) => {
      const lab = await startLab();
      expect(
        await talk(lab, transport, 'git-receive-pack', pushBody(create, damage(packOf(first.objects)))),
      ).toMatch(message);
      expect(await remoteRefs(lab.node.remote())).toEqual({});
    });

    test('is cut off once idle, in the middle of a pack too', async () => {
      const lab = await startLab({ idleTimeoutMs: 2500 });
      for (const sent of ['', pushBody(create, first.objects).subarray(0, -30)]) {
        expect(await talk(lab, transport, 'git-receive-pack', sent)).toMatch(
          'the connection was idle for 2.5 s',
        );
      }
      await expect.poll(lab.node.scratchFiles).toEqual([]);
    });

    test.each([
      [`want ${first.oid} warp-drive`, "unknown capability 'warp-drive'"],
      ['filter sparse:oid=main:x', "filter 'sparse:oid=main:x' is not supported"],
      ['deepen -1', "invalid deepen '-1'"],
    ])('is told what is wrong with %j', async (line, message) => {
      expect(await talk(await startLab(), transport, 'git-upload-pack', `${pkt(line)}0000`)).toMatch(
        `ERR ${message}`,
      );
    });
  },
);

describeWith('git', 'ssh')('idle connections', () => {
  test.each(['url', 'sshUrl', 'gitUrl'])('one to %s that says nothing is closed', async (listener) => {
    const socket = socketTo((await startLab({ idleTimeoutMs: 500 })).node[listener]);
    await once(socket.resume(), 'end');
    expect(socket.destroy().readableEnded).toBe(true);
  });

  test('an SSH connection with no command is closed, though it sends keep-alives', async () => {
    const { identity } = await startLab({ idleTimeoutMs: 2500 });
    expect((await ssh(identity, '-o', 'ServerAliveInterval=1', '-N', 'git@127.0.0.1')).code).toBe(255);
  });

  test('a reader that stops reading is cut off', async () => {
    const { node } = await startLab({ idleTimeoutMs: 1500 });
    const large = snapshot(randomBytes(20_000_000));
    await rawPush(node, [[ZERO, large.oid, main]], large.objects);
    const socket = socketTo(node.gitUrl);
    socket.write(`${opening('git-upload-pack')}${pkt(`want ${large.oid} side-band-64k`)}0000${pkt('done')}`);
    await expect.poll(() => node.logs.at(-1).refused).toMatch('idle');
    expect(node.scratchFiles()).toEqual([]);
    socket.destroy();
  });

  test('a client that is waiting for the server is not idle', async () => {
    const read = (store, key, held) =>
      sleep(key.startsWith('catalog/') ? 900 : 0).then(() => store.read(key, held));
    const node = await startNode({ idleTimeoutMs: 300, wrapStore: overriding({ read }) });
    expect(await clientOf(node).ok('GET', '/api/models')).toEqual([]);
  });

  test('an HTTP request that stops in the middle is cut off', async () => {
    const socket = socketTo((await startLab({ idleTimeoutMs: 1000 })).node.url);
    socket.write(
      'POST /api/auth/login HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\nContent-Length: 9\r\n\r\n{',
    );
    expect(await socket.toArray()).toEqual([]);
  });

  test('an upload that keeps flowing may take longer than the time-out', async () => {
    const { node } = await startLab({ idleTimeoutMs: 2000 });
    const headers = { ...AUTHORIZED, 'Content-Type': 'application/x-git-receive-pack-request' };
    const upload = request(`${node.url}/admin/repo/git-receive-pack`, { method: 'POST', headers });
    const answered = once(upload, 'response');
    for (const byte of pushBody([[ZERO, first.oid, main]], first.objects)) {
      await sleep(12, upload.write(Buffer.of(byte)));
    }
    upload.end();
    expect(String(Buffer.concat(await (await answered)[0].toArray()))).toMatch(`ok ${main}`);
  });
});

describeWith('git', 'ssh')('version 2', () => {
  test('want-ref is answered with the value that is sent, and object-info with sizes that the refs reach', async () => {
    const { node } = await startLab();
    const gone = snapshot('gone', first);
    await rawPush(node, [[ZERO, gone.oid, main]], [...first.objects, ...gone.objects]);
    await rawPush(node, [[gone.oid, first.oid, main]], []);
    const fetched = linesOf(
      await postV2(node, 'fetch', ['want-ref HEAD', `want-ref ${main}`, 'deepen 1', 'done']),
    );
    expect(fetched.slice(0, 8)).toEqual([
      'shallow-info',
      `shallow ${first.oid}`,
      '0001',
      'wanted-refs',
      `${first.oid} HEAD`,
      `${first.oid} ${main}`,
      '0001',
      'packfile',
    ]);
    expect(await postV2(node, 'fetch', ['want-ref refs/heads/absent'])).toMatch(
      "ERR unknown ref 'refs/heads/absent'",
    );

    const asked = [first.file, gone.file, blob('absent')].map(({ oid }) => oid);
    const sizes = linesOf(await postV2(node, 'object-info', ['size', ...asked.map((oid) => `oid ${oid}`)]));
    expect(sizes).toEqual(['size', `${asked[0]} 5`, `${asked[1]} `, `${asked[2]} `, '0000']);
  });

  test('naming a hidden commit as shallow does not bring its history', async () => {
    const { node } = await startLab();
    const secret = snapshot('secret');
    const gone = snapshot('gone', secret);
    await rawPush(node, [[ZERO, gone.oid, main]], [...secret.objects, ...gone.objects]);
    await rawPush(node, [[gone.oid, first.oid, main]], first.objects);
    for (const deepen of [['deepen 2147483647'], ['deepen 5', 'deepen-relative']]) {
      const response = await postV2(node, 'fetch', [
        `want ${first.oid}`,
        `shallow ${gone.oid}`,
        ...deepen,
        'done',
      ]);
      expect(response).toMatch('Total 3 ');
      expect(response).not.toMatch('unshallow');
    }
  });

  test('git prints the refusal of a filter', async () => {
    const { node } = await startLab();
    await rawPush(node, [[ZERO, first.oid, main]], first.objects);
    const { stderr } = await tryGit(
      await workTree(),
      'clone',
      '--filter=sparse:oid=main:file',
      node.remote(),
    );
    expect(stderr).toMatch("remote error: filter 'sparse:oid=main:file' is not supported");
  });
});
