// Each limit, at its default where a small request can reach that, on a server that has little memory and CPU time.
import { randomBytes } from 'node:crypto';
import { request } from 'node:http';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { USUAL_LIMITS } from '../../src/limits.js';
import { Gate } from '../../src/repo/gate.js';
import { clientOf } from '../support/api.js';
import { git, mustRun, tryGit } from '../support/git.js';
import { MAIN, pushFile } from '../support/maintenance.js';
import { AUTHORIZED, commitFile, remoteRefs, startNode, TOKEN, workTree } from '../support/node.js';
import { blob, commit, packOf, snapshot, tree, varint } from '../support/packs.js';
import { spawnServer, withToken } from '../support/server-process.js';
import { describeWith, tempDir } from '../support/suites.js';
import { pkt, post, postV2, pushBody, rawPush, ZERO } from '../support/wire.js';

const TIP = snapshot('tip');
const ZEROS = blob('\0'.repeat(0x10000));

/** Each byte of it stands for 64 KiB of zeros. */
function bomb(size) {
  const copies = Math.ceil(size / 0x10000);
  const header = Buffer.from([...varint(0x10000), ...varint(copies * 0x10000)]);
  return { bytes: Buffer.concat([header, Buffer.alloc(copies, 0x80)]), baseOid: ZEROS.oid };
}

function nested(depth) {
  const objects = [blob('leaf')];
  while (objects.length <= depth + 1)
    objects.push(tree([objects.length === 1 ? 100644 : 40000, 'a', objects.at(-1)]));
  return [commit(objects.at(-1)), ...objects];
}

function chain(length) {
  const entries = [blob('link 0000')];
  for (let link = 1; link <= length; link++) {
    const content = `link ${`${link}`.padStart(4, '0')}`;
    entries.push({
      ...blob(content),
      baseOid: entries.at(-1).oid,
      bytes: Buffer.from(`\x09\x09\x09${content}`),
    });
  }
  return entries;
}

describeWith('git', 'prlimit')('a server with 1 GB of memory and a minute of CPU time', () => {
  const at = { server: undefined, remote: '' };
  beforeAll(async () => {
    const flags = ['--max-pack-size', '3MB', '--max-refs', '100'];
    at.server = await spawnServer(['--store', tempDir(), '--cache', tempDir(), ...flags], {
      env: { GITPAIL_ADMIN_TOKEN: TOKEN },
    });
    await mustRun('prlimit', [
      '--pid',
      `${at.server.pid}`,
      '--data=1000000000',
      '--cpu=60',
      '--fsize=50000000',
    ]);
    at.remote = `${withToken(at.server.url, TOKEN)}/admin/repo`;
    await pushFile(at.server, 'first');
  });
  afterAll(() => at.server.stop());
  const pushOf = (pack, oid = TIP.oid) => rawPush(at.server, [[ZERO, oid, 'refs/heads/new']], pack);

  test.each([
    ['--max-objects', () => packOf(TIP.objects, USUAL_LIMITS.maxObjects + 1), '50000000'],
    ['--max-object-size', () => [{ ...ZEROS, size: 21e9 }], '20 GB'],
    ['--max-object-size', () => [...TIP.objects, ZEROS, bomb(21e9)], '20 GB'],
    ['--max-object-size', () => [...TIP.objects, ZEROS, bomb(1e12)], '20 GB'],
    ['--max-inflated-size', () => [...TIP.objects, ZEROS, ...Array(60).fill(bomb(19e9))], '1 TB'],
    ['--max-delta-depth', () => [...TIP.objects, ...chain(4096)], '4095'],
    ['--max-tree-depth', () => nested(4097), '4096'],
  ])('refuses a pack over %s', async (flag, makePack, most) => {
    expect((await pushOf(makePack()))[0]).toMatch(new RegExp(`^unpack .* limit of ${most} \\(${flag}\\)$`));
    expect(Object.keys(await remoteRefs(at.remote))).toEqual([MAIN]);
  });

  test('takes what is just within them', async () => {
    const deep = nested(4096);
    const report = await rawPush(at.server, [[ZERO, deep[0].oid, MAIN]], [...deep, ...chain(4095)], {
      name: 'admin/other',
    });
    expect(report).toEqual(['unpack ok', `ok ${MAIN}`]);
  });

  test('is not kept busy by commits that repeat their parents', async () => {
    const middle = commit(TIP.root, ...Array(20_000).fill(TIP.tip));
    const last = commit(TIP.root, ...Array(20_000).fill(middle));
    const report = await rawPush(at.server, [[ZERO, last.oid, MAIN]], [last, middle, ...TIP.objects], {
      name: 'admin/third',
    });
    expect(report.at(-1)).toBe(`ok ${MAIN}`);
  });

  test('tells git of --max-pack-size and --max-refs', async () => {
    const work = await workTree('other');
    for (let index = 0; index < 100; index++) await git(work, 'tag', `v${index}`);
    expect((await tryGit(work, 'push', '--tags', at.remote)).stderr).toMatch(
      "repository's number of refs is over this server's limit of 100 (--max-refs)",
    );
    expect((await tryGit(work, 'push', '--mirror', at.remote)).stderr).toMatch(
      'number of refs in the push is over',
    );
    await commitFile(work, 'noise', randomBytes(4e6));
    expect((await tryGit(work, 'push', at.remote, 'other')).stderr).toMatch(
      'limit of 3 MB (--max-pack-size)',
    );
    expect(Object.keys(await remoteRefs(at.remote))).toEqual([MAIN]);
  });

  test('refuses haves over --max-haves, in both versions of the protocol', async () => {
    const want = `want ${(await remoteRefs(at.remote))[MAIN]}`;
    const haves = Array.from(
      { length: 500_001 },
      (_, index) => `have ${index.toString(16).padStart(40, '0')}`,
    );
    expect(await postV2(at.server, 'fetch', [want, ...haves])).toMatch('limit of 500000 (--max-haves)');
    expect(
      await post(at.server, 'git-upload-pack', `${pkt(want)}0000${haves.map(pkt).join('')}0000`),
    ).toMatch('(--max-haves)');
  });

  test('refuses a JSON body over --max-json-size, on the LFS API too', async () => {
    for (const path of ['/api/repos/create', '/admin/repo/info/lfs/objects/batch']) {
      const { status, body } = await clientOf(at.server).call('POST', path, { name: 'x'.repeat(2e6) });
      expect([status, body.error]).toEqual([413, expect.stringContaining('(--max-json-size)')]);
    }
  });
});

describeWith('git')('heavy requests', () => {
  test('wait in a queue, and past that get 503 with Retry-After, while light ones pass', async () => {
    const node = await startNode({ limits: { maxHeavyRequests: 1, maxQueuedRequests: 1 } });
    const first = await pushFile(node, 'first');
    const body = pushBody([[ZERO, TIP.oid, 'refs/heads/slow']], TIP.objects);
    const headers = { ...AUTHORIZED, 'Content-Type': 'application/x-git-receive-pack-request' };
    const slow = request(`${node.url}/admin/repo/git-receive-pack`, { method: 'POST', headers }, (response) =>
      response.resume(),
    );
    slow.write(body.subarray(0, -5));
    await expect.poll(() => node.metric('heavy_requests')).toBe(1);
    const queued = pushFile(node, 'queued', { parent: first });
    await expect.poll(() => node.metric('queued_requests')).toBe(1);

    for (const [path, options] of [
      ['git-receive-pack', { method: 'POST', headers, body }],
      ['archive/main.tar', { headers }],
    ]) {
      const response = await fetch(`${node.url}/admin/repo/${path}`, options);
      expect([response.status, response.headers.get('Retry-After')]).toEqual([503, '5']);
      expect(await response.text()).toMatch('limit of 1 (--max-heavy-requests)');
    }
    expect((await tryGit(tempDir(), 'clone', node.remote())).stderr).toMatch('503');
    expect(await remoteRefs(node.remote())).toEqual({ [MAIN]: first.oid });

    slow.end(body.subarray(-5));
    expect(await queued.then(() => remoteRefs(node.remote()))).toEqual({
      [MAIN]: (await queued).oid,
      'refs/heads/slow': TIP.oid,
    });
    await expect.poll(() => node.metric('heavy_requests')).toBe(0);
  });
});

describe('the queue', () => {
  test('is left by a client that goes, and by one that has waited 45 s', async () => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const [gate, stays, goes] = [
      new Gate({ ...USUAL_LIMITS, maxHeavyRequests: 1 }),
      new AbortController(),
      new AbortController(),
    ];
    const work = vi.fn(() => new Promise(() => {}));
    const [, waited, left] = [stays, stays, goes].map(({ signal }) =>
      gate.pass(signal, work).catch((error) => error),
    );
    goes.abort(new Error('gone'));
    vi.advanceTimersByTime(45_000);
    expect([(await left).message, (await waited).code, gate.waiting, gate.running]).toEqual([
      'gone',
      'busy',
      0,
      1,
    ]);
    expect(work).toHaveBeenCalledOnce();
  });
});
