import { createHmac } from 'node:crypto';
import { text } from 'node:stream/consumers';
import { expect, test, vi } from 'vitest';
import { checkTarget, guardedLookup, isPermitted } from '../../src/maintenance/webhooks/target.js';
import { clientOf } from '../support/api.js';
import { hubRepo } from '../support/hub.js';
import { MAIN, pushFile } from '../support/maintenance.js';
import { startNode, TOKEN } from '../support/node.js';
import { startProxy } from '../support/proxy.js';
import { spawnServer } from '../support/server-process.js';
import { describeEachStore, describeWith, tempDir } from '../support/suites.js';

const LOOPBACK = { maintenance: { webhookAllow: [{ address: '127.0.0.1', prefix: 32 }] } };

/** `answer` gives a status, or nothing to leave the request hanging. */
async function startReceiver(answer = () => 204) {
  const calls = [];
  const url = await startProxy(undefined, async (incoming, outgoing) => {
    const body = await text(incoming);
    const status = answer(
      calls.push({ headers: incoming.headers, path: incoming.url, body, event: JSON.parse(body) }),
    );
    if (status) outgoing.writeHead(status, { Location: '/elsewhere' }).end();
  });
  return { url, calls, tips: () => calls.map(({ event }) => event.updates[0].new) };
}

async function hooked(options, answer) {
  const [node, receiver] = [await startNode({ ...LOOPBACK, ...options }), await startReceiver(answer)];
  const [base, repo] = [await pushFile(node, 'before the webhook'), hubRepo(node)];
  const hook = await repo.ok('POST', '/webhooks', { url: `${receiver.url}/hook?x=1` });
  return { node, receiver, base, repo, hook, status: async () => (await repo.ok('GET', '/webhooks'))[0] };
}

describeEachStore('a webhook', [], (newLocation) => {
  test('hears once of each change, signed and in order, whichever node made it', async () => {
    const { node, receiver, base, repo, hook, status } = await hooked({ store: newLocation() });
    const nodes = [node, await startNode({ ...LOOPBACK, store: node.config.store })];
    const pushed = [base];
    for (let turn = 0; turn < 10; turn++)
      pushed.push(await pushFile(nodes[turn % 2], `${turn}`, { parent: pushed.at(-1) }));
    const committed = await repo.commit({ other: 'by the API' });
    await expect.poll(receiver.tips).toEqual([...pushed.slice(1).map(({ oid }) => oid), committed]);

    const [{ headers, path, body, event }] = receiver.calls;
    expect(headers['x-hub-signature-256']).toBe(
      `sha256=${createHmac('sha256', hook.secret).update(body).digest('hex')}`,
    );
    expect([path, headers['x-gitpail-delivery']]).toEqual(['/hook?x=1', event.id]);
    expect(event).toMatchObject({
      event: 'refs',
      repository: { id: 'admin/repo', type: 'model' },
      actor: 'admin',
      updates: [{ ref: MAIN, old: base.oid, new: pushed[1].oid }],
    });
    expect(await status()).toMatchObject({ failures: 0, deliveredAt: expect.any(String) });
    expect(
      JSON.stringify([await status(), await repo.ok('GET', '/ref-log'), await repo.ok('GET', ''), node.logs]),
    ).not.toContain(hook.secret);
  });
});

describeWith()('a webhook', () => {
  test('is tried again after a failure, follows no redirect, and holds back what came later', async () => {
    const { node, receiver, base, repo, hook, status } = await hooked(
      {},
      (count) => [500, 302][count - 1] ?? 200,
    );
    const one = await pushFile(node, 'one', { parent: base });
    const two = await pushFile(node, 'two', { parent: one });
    await expect.poll(status).toMatchObject({ failures: 2, problem: 'the answer was HTTP 302' });
    await repo.ok('POST', `/webhooks/${hook.id}/retry`);
    await expect.poll(receiver.tips).toEqual([one.oid, one.oid, one.oid, two.oid]);
    expect(new Set(receiver.calls.map(({ path }) => path)).size).toBe(1);
    expect(new Set(receiver.calls.map(({ event }) => event.id)).size).toBe(2);
  });

  test('that hangs holds up no push, and hears again when its node is killed', async () => {
    const [store, receiver] = [tempDir(), await startReceiver((count) => count > 1 && 200)];
    const doomed = await spawnServer(
      ['--store', store, '--cache', tempDir(), '--webhook-allow', '127.0.0.0/8'],
      {
        env: { GITPAIL_ADMIN_TOKEN: TOKEN },
      },
    );
    try {
      const base = await pushFile(doomed, 'base');
      await hubRepo(doomed).ok('POST', '/webhooks', { url: receiver.url, secret: 'mine' });
      const one = await pushFile(doomed, 'one', { parent: base });
      await expect.poll(receiver.tips).toEqual([one.oid]);
      const two = await pushFile(doomed, 'two', { parent: one });
      await doomed.stop('SIGKILL');
      // The dead node's turn has 20 s to run.
      vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 20_000, shouldAdvanceTime: true });
      await startNode({ ...LOOPBACK, store });
      await expect.poll(receiver.tips).toEqual([one.oid, one.oid, two.oid]);
    } finally {
      vi.useRealTimers();
      await doomed.stop('SIGKILL');
    }
  });

  test('hears nothing once it is removed', async () => {
    const { node, receiver, base, repo, hook } = await hooked();
    const other = await startReceiver();
    await repo.ok('POST', '/webhooks', { url: other.url });
    await repo.ok('DELETE', `/webhooks/${hook.id}`);
    const { oid } = await pushFile(node, 'one', { parent: base });
    await expect.poll(other.tips).toEqual([oid]);
    expect(receiver.calls).toEqual([]);
    expect((await repo.call('DELETE', `/webhooks/${hook.id}`)).status).toBe(404);
  });

  test('to a private address is refused when it is added, and again when it is sent', async () => {
    const { node, receiver, base } = await hooked();
    await node.stop();
    const strict = await startNode({ store: node.config.store });
    const { status, body } = await hubRepo(strict).call('POST', '/webhooks', { url: receiver.url });
    expect([status, body.error]).toEqual([
      400,
      expect.stringMatching("'127.0.0.1' is a private.*--webhook-allow"),
    ]);
    await pushFile(strict, 'one', { parent: base });
    await expect
      .poll(() => clientOf(strict).ok('GET', '/api/models/admin/repo/webhooks'))
      .toMatchObject([{ problem: body.error }]);
    expect(receiver.calls).toEqual([]);
  });
});

// Nothing here makes a connection, or asks a name server.
describeWith()("the guard on a webhook's target", () => {
  const nothing = () => false;

  test.each(
    `10.0.0.1 172.16.0.1 192.168.1.1 100.64.0.1 169.254.169.254 0.0.0.0 0 127.1 2130706433 0x7f.1 0177.0.0.1 224.0.0.1
    255.255.255.255 localhost LOCALHOST. a.localhost [::1] [::] [fe80::1] [fd00:ec2::254] [::ffff:10.0.0.1] [::10.0.0.1]
    [64:ff9b::a00:1] [2002:a00:1::] [fec0::1] [ff02::1]`.split(/\s+/),
  )('refuses http://%s', (host) => {
    expect(() => checkTarget(`http://${host}/`, nothing)).toThrow('private or reserved');
  });

  test.each(['ftp://example.com', 'file:///etc/passwd', 'https://user:pw@example.com', 'example.com', ''])(
    'refuses %j',
    (url) => {
      expect(() => checkTarget(url, nothing)).toThrow('needs an http or https URL');
    },
  );

  test('passes public addresses, and those that the operator allows', () => {
    for (const address of ['1.1.1.1', '2606:4700::1111', '::ffff:1.1.1.1'])
      expect(isPermitted(address, nothing)).toBe(true);
    expect(isPermitted('::ffff:10.0.0.1', (address) => address === '10.0.0.1')).toBe(true);
  });

  test('connects only to those addresses of a name that pass', () => {
    function lookUp(all, ...addresses) {
      const resolve = (_host, _options, give) =>
        give(
          null,
          addresses.map((address) => ({ address, family: 4 })),
        );
      const answer = vi.fn();
      guardedLookup(nothing, resolve)('hooks.example', { all }, answer);
      return answer.mock.lastCall;
    }
    expect(lookUp(false, '10.0.0.1', '1.1.1.1')).toEqual([null, '1.1.1.1', 4]);
    expect(lookUp(true, '10.0.0.1', '1.1.1.1')).toEqual([null, [{ address: '1.1.1.1', family: 4 }]]);
    expect(lookUp(true, '169.254.169.254')[0].message).toMatch("'hooks.example' is a private");
  });
});
