import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { gzipSync } from 'node:zlib';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { GitpailError } from '../../src/errors.js';
import { git, tryGit } from '../support/git.js';
import {
  AUTHORIZED,
  cloneOf,
  commitFile,
  launchNode,
  overriding,
  remoteRefs,
  startNode,
  workTree,
} from '../support/node.js';
import { appendDelta, blob, commit, object, packOf, snapshot, tag, tree } from '../support/packs.js';
import { describeWith, filesUnder } from '../support/suites.js';
import { band, linesOf, pkt, post, postV2, pushBody, rawPush, ZERO } from '../support/wire.js';

const main = 'refs/heads/main';
const first = snapshot('first');
const second = snapshot('second', first);
const update = [[first.oid, second.oid, main]];

function openPost(node, service, name = 'admin/repo', more = {}) {
  const headers = { ...AUTHORIZED, 'Content-Type': `application/x-${service}-request`, ...more };
  return request(`${node.url}/${name}/${service}`, { method: 'POST', headers }).on('error', () => {});
}

/** A URL for git, behind which each POST's body is changed on its way to the node. */
async function tampering(node, change) {
  const server = createServer(async (incoming, outgoing) => {
    const body = incoming.method === 'POST' ? change(Buffer.concat(await incoming.toArray())) : undefined;
    const headers = {
      ...AUTHORIZED,
      'Content-Type': incoming.headers['content-type'] ?? '',
      'Git-Protocol': incoming.headers['git-protocol'] ?? '',
    };
    const reply = await fetch(node.url + incoming.url, { method: incoming.method, headers, body });
    outgoing
      .writeHead(reply.status, { 'Content-Type': reply.headers.get('Content-Type') })
      .end(Buffer.from(await reply.arrayBuffer()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/admin/repo`;
}

describeWith('git')('bad input moves no ref, stores nothing and leaves no scratch file', () => {
  const at = { node: undefined, stored: [] };
  beforeAll(async () => {
    at.node = await launchNode();
    await rawPush(at.node, [[ZERO, first.oid, main]], first.objects);
    at.stored = filesUnder(at.node.config.store);
  });
  afterEach(async () => {
    await expect.poll(at.node.scratchFiles).toEqual([]);
    expect(await remoteRefs(at.node.remote())).toEqual({ [main]: first.oid });
    expect(filesUnder(at.node.config.store)).toEqual(at.stored);
    expect(at.node.logs.filter((line) => line.level >= 50)).toEqual([]);
  });
  afterAll(() => at.node.stop());

  const replacePack = (body, pack) => Buffer.concat([body.subarray(0, body.indexOf('PACK')), pack]);

  test.each([
    ['a truncated pack', (body) => body.subarray(0, -30), /remote unpack failed: .*truncated/],
    [
      'a corrupt pack',
      (body) => body.fill(0xaa, body.length - 60, body.length - 50),
      /remote unpack failed: bad pack entry at offset \d+/,
    ],
    [
      'a missing object',
      (body) => replacePack(body, packOf([])),
      /remote rejected.*missing object [0-9a-f]{40}/,
    ],
    [
      'a stale old value',
      (body) => body.fill('1', 4, 44),
      /remote rejected.*stale old value: the ref is now at/,
    ],
    ['a malformed first pkt-line', (body) => body.fill('z', 0, 4), /malformed pkt-line: bad length 'zzzz'/],
    [
      'a malformed later pkt-line',
      (body) => body.fill('z', body.indexOf('PACK') - 4, body.indexOf('PACK')),
      /remote: malformed pkt-line/,
    ],
  ])('git push prints the cause of %s', async (_, change, message) => {
    const work = await cloneOf(at.node.remote());
    await commitFile(work, 'file', 'changed');
    const { code, stderr } = await tryGit(work, 'push', await tampering(at.node, change), 'main');
    expect(stderr).toMatch(message);
    expect(code).not.toBe(0);
  });

  test.each([0, 2])('git fetch prints the cause of a malformed pkt-line, in version %i', async (version) => {
    const url = await tampering(at.node, (body) => body.fill('z', 0, 4));
    const { stderr } = await tryGit(await workTree(), '-c', `protocol.version=${version}`, 'fetch', url);
    expect(stderr).toMatch("remote error: malformed pkt-line: bad length 'zzzz'");
  });

  const absent = snapshot('absent');
  const withRoot = (root) => [commit(root, first), root];
  test.each([
    ['a missing blob', withRoot(absent.root), `missing blob ${absent.file.oid}`],
    ['a missing tree', [commit(absent.root, first)], `missing tree ${absent.root.oid}`],
    ['a missing parent', [commit(first.root, absent)], `missing commit ${absent.oid}`],
    [
      'a broken ancestor',
      [commit(first.root, absent), absent.tip, absent.root],
      `missing blob ${absent.file.oid}`,
    ],
    ['a blob where a tree should be', withRoot(tree([40000, 'folder', first.file])), 'is a blob, not a tree'],
    ['a tree that cannot be parsed', withRoot(object('tree', 'nonsense')), 'malformed mode'],
    [
      'a commit that cannot be parsed',
      [object('commit', 'nonsense')],
      'does not begin with a valid tree line',
    ],
    ['a tag of the wrong type', [tag({ ...first.tip, type: 'blob' })], 'is a commit, not a blob'],
    ['a bare tree with a missing blob', [absent.root], `missing blob ${absent.file.oid}`],
    ['a blob for a branch', [blob('x')], 'a branch must point at a commit'],
  ])('%s is named', async (_, objects, message) => {
    expect(await rawPush(at.node, [[first.oid, objects[0].oid, main]], objects)).toEqual([
      'unpack ok',
      expect.stringContaining(message),
    ]);
  });

  test("a thin delta's missing base is named", async () => {
    const report = await rawPush(at.node, update, [second.tip, appendDelta(absent.file, '!')]);
    expect(report).toEqual([
      `unpack missing object ${absent.file.oid}, the base of a delta`,
      `ng ${main} unpacker error`,
    ]);
  });

  test('one bad ref stops an atomic push before anything is stored', async () => {
    const commands = [...update, [ZERO, absent.oid, 'refs/heads/other']];
    const report = await rawPush(at.node, commands, second.objects, { capabilities: 'report-status atomic' });
    expect(report.slice(1)).toEqual([
      `ng ${main} atomic push failure`,
      `ng refs/heads/other missing object ${absent.oid}`,
    ]);
  });

  test.each(['HEAD', 'refs/main', 'refs/heads/a..b', 'refs/heads/a b', 'refs/heads/a.lock', '../x'])(
    'the ref name %j is refused',
    async (name) => {
      expect(await rawPush(at.node, [[ZERO, first.oid, name]], [])).toEqual([
        'unpack ok',
        `ng ${name} funny refname`,
      ]);
    },
  );

  test('a failed first push creates no repository', async () => {
    await rawPush(at.node, [[ZERO, absent.oid, main]], [], { name: 'admin/never' });
    expect((await tryGit('.', 'ls-remote', at.node.remote('admin/never'))).stderr).toMatch(
      'repository not found',
    );
  });

  test.each([
    [
      'another object format',
      pushBody(update, [], 'side-band-64k object-format=sha256'),
      'invalid object id',
    ],
    ['a bad id', pushBody([['abc', second.oid, main]], [], 'side-band-64k'), "invalid object id 'abc'"],
    [
      'an endless ref name',
      pushBody([[ZERO, first.oid, 'x'.repeat(65_000)]], [], 'side-band-64k'),
      'longer than 4096 bytes',
    ],
    ['a refusal and no report asked for', pushBody(update, [], 'side-band-64k'), 'missing object'],
  ])('a push with %s is told so', async (_, body, message) => {
    expect(band(await post(at.node, 'git-receive-pack', body), 3)).toMatch(message);
  });

  test.each([
    ['fly', [], "unknown command 'fly'"],
    ['ls-refs', ['\x1b[2J'], "ls-refs has no argument '\\x1b[2J'"],
    ['fetch', ['done'], 'a fetch must want something'],
    ['fetch', ['want nonsense'], "invalid object id 'nonsense'"],
    ['fetch', [`want ${absent.oid}`], `upload-pack: not our ref ${absent.oid}`],
  ])('the command %s %j gets an ERR packet', async (command, args, message) => {
    expect(linesOf(await postV2(at.node, command, args))).toEqual([`ERR ${message}`]);
  });

  test.each([
    ['', {}, 'ends before it is complete'],
    ['0032want', {}, 'ends in the middle of a pkt-line'],
    ['not gzip', { 'Content-Encoding': 'gzip' }, 'cannot unzip the request'],
    ['0000', { 'Content-Encoding': 'br' }, "unsupported Content-Encoding 'br'"],
    ['0000', { 'Content-Type': 'text/plain' }, 'the Content-Type must be'],
  ])('the body %j with %j is refused', async (body, headers, message) => {
    expect(await post(at.node, 'git-upload-pack', body, { headers })).toMatch(message);
  });

  test('a small request that unzips without end is cut off', async () => {
    const bomb = gzipSync(pkt(`agent=${'x'.repeat(60_000)}`).repeat(2000));
    const headers = { 'Content-Encoding': 'gzip', 'Git-Protocol': 'version=2' };
    expect(await post(at.node, 'git-upload-pack', bomb, { headers })).toMatch('over 64 MiB of pkt-lines');
  });

  test('an error early in a long request is still heard', async () => {
    const body = Buffer.concat([Buffer.from('zzzz'), randomBytes(20_000_000)]);
    expect(await post(at.node, 'git-receive-pack', body)).toMatch('malformed pkt-line');
  });

  test('a connection that drops in the middle of a pack harms no other request', async () => {
    const upload = openPost(at.node, 'git-receive-pack');
    upload.write(pushBody(update, [...second.objects, blob(randomBytes(500_000))]).subarray(0, 300_000));
    await expect.poll(at.node.scratchFiles).toHaveLength(1);
    const clone = cloneOf(at.node.remote());
    upload.destroy();
    expect(await git(await clone, 'rev-parse', 'HEAD')).toBe(first.oid);
    await expect.poll(() => at.node.logs.some((line) => line.status === 499)).toBe(true);
  });

  test('indexing stops when the client has gone', async () => {
    // Some 250 GB of deltas' results: minutes of work, were it left to run.
    const base = blob(Buffer.alloc(8_000_000));
    const copyAll = [0x80, 0xa4, 0xe8, 0x03, 0x80, 0xa4, 0xe8, 0x03, 0xf0, 0x00, 0x12, 0x7a];
    const deltas = Array(30_000).fill({ baseOid: base.oid, bytes: Buffer.from(copyAll) });
    const upload = openPost(at.node, 'git-receive-pack');
    upload.end(pushBody(update, [base, ...deltas], 'report-status side-band-64k'));
    const [response] = await once(upload, 'response');
    expect(String((await once(response, 'data'))[0])).toBe('0005\x01');
    upload.destroy();
  });
});

describeWith('git')('trouble on the way', () => {
  test('a client that leaves in the middle of a clone leaves nothing behind', async () => {
    const node = await startNode();
    const large = snapshot(randomBytes(30_000_000));
    await rawPush(node, [[ZERO, large.oid, main]], large.objects);
    const download = openPost(node, 'git-upload-pack');
    await once(download.end(`${pkt(`want ${large.oid} side-band-64k`)}0000${pkt('done')}`), 'response');
    expect(await node.metric('heavy_requests')).toBe(1);
    download.destroy();
    await expect.poll(() => node.metric('heavy_requests')).toBe(0);
    expect(node.scratchFiles()).toEqual([]);
    expect(await git(await cloneOf(node.remote()), 'rev-parse', 'HEAD')).toBe(large.oid);
  });

  test.each(['.pack', '.idx'])(
    'if the %s cannot be stored the push fails, and works later',
    async (ending) => {
      let failing = true;
      const upload = (store, key, source) =>
        failing && key.endsWith(ending)
          ? Promise.reject(new GitpailError('unavailable', 's3://private-name'))
          : store.upload(key, source);
      const [node, work] = [await startNode({ wrapStore: overriding({ upload }) }), await workTree()];
      const { code, stderr } = await tryGit(work, 'push', node.remote(), 'main');
      expect(code).not.toBe(0);
      expect(stderr).toMatch('remote: the server cannot use its storage just now');
      expect(stderr).not.toMatch('private-name');
      expect((await tryGit(work, 'ls-remote', node.remote())).stderr).toMatch('repository not found');
      expect(node.scratchFiles()).toEqual([]);

      failing = false;
      await git(work, 'push', node.remote(), 'main');
      expect(await refsIn(node)).toEqual([main]);
    },
  );
});

async function refsIn(node) {
  return Object.keys(await remoteRefs(node.remote()));
}
