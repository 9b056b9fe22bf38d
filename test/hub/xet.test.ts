// What the real client never sends. clients.test.ts has what it does.
import { compressFrameSync } from 'lz4-napi';
import { expect, onTestFinished, test, vi } from 'vitest';
import { XorbScanner } from '../../src/xet/xorb.js';
import { clientOf } from '../support/api.js';
import { newHubRepo } from '../support/hub.js';
import { adminLfs, keysIn, lfsObject } from '../support/lfs.js';
import { startNode } from '../support/node.js';
import { describeEachStore } from '../support/suites.js';
import { shardOf, xetSession, xorbOf } from '../support/xet.js';

const refusal = (status, message) => ({ status, body: { error: expect.stringContaining(message) } });
const HELLO = lfsObject('hello');

async function start(settings) {
  const node = await startNode(settings);
  const repo = await newHubRepo(node);
  return { node, repo, xet: await xetSession(repo) };
}

describeEachStore('a file', [], (newLocation) => {
  test('is put together from any runs of any xorbs, with one read for a run that repeats', async () => {
    const { node, xet } = await start({ store: newLocation() });
    const noise = Array.from({ length: 20 }, () => lfsObject(128 * 1024).bytes);
    const regrouped = { scheme: 2, size: 10, payload: compressFrameSync('0481592637') };
    const zeros = { scheme: 1, size: 1000, payload: compressFrameSync(Buffer.alloc(1000)) };
    const [first, second] = [xorbOf('unused', ...noise), xorbOf(regrouped, zeros)];
    for (const xorb of [first, second, first]) {
      expect((await xet.xorb(xorb)).body).toEqual({ was_inserted: true });
    }

    const file = lfsObject(Buffer.concat([Buffer.from('0123456789'), ...noise, Buffer.alloc(500_000)]));
    const shard = shardOf(
      file.oid,
      [second, 0, 1, 10],
      [first, 1, 21, 20 * 128 * 1024],
      ...Array(500).fill([second, 1, 2, 1000]),
    );
    const before = await node.metric('store_requests_total');
    for (const _ of [1, 2]) expect((await xet.shard(shard)).body).toEqual({ result: 1 });
    expect((await node.metric('store_requests_total')) - before).toBeLessThan(40);
    expect(await adminLfs(node).download(file)).toBe(file.oid);
  });
});

test('the chunks of a xorb are found however its bytes are cut up', () => {
  const { bytes } = xorbOf('a', 'bcd', 'efghijklmnop');
  for (let step = 1; step <= bytes.length; step++) {
    const scanner = new XorbScanner();
    for (let start = 0; start < bytes.length; start += step) {
      scanner.update(bytes.subarray(start, start + step));
    }
    expect(scanner.finish()).toEqual([0, 9, 20, 40]);
  }
});

test('a malformed xorb is refused, and not stored', async () => {
  const { node, xet } = await start();
  const good = xorbOf('hello');
  for (const [xorb, message] of [
    [{ ...good, bytes: good.bytes.subarray(0, -1) }, 'ends within a chunk'],
    [{ ...good, bytes: Buffer.alloc(0) }, 'it is empty'],
    [{ ...good, hash: '..%2Fx' }, 'not the hash of a xorb'],
    [xorbOf({ payload: HELLO.bytes, scheme: 9 }), 'unknown version or compression'],
    [xorbOf({ payload: HELLO.bytes, scheme: 1, size: 2 ** 20 }), 'impossible length'],
    [xorbOf(...Array(8193).fill('x')), 'over 8192 chunks'],
  ]) {
    expect(await xet.xorb(xorb)).toMatchObject(refusal(400, message));
  }
  expect([await keysIn(node, 'xorbs/'), node.scratchFiles()]).toEqual([[], []]);
});

test('a shard that does not give its file is refused, and nothing is stored', async () => {
  const { node, xet } = await start();
  const xorb = xorbOf(
    'hello',
    'jello',
    { payload: HELLO.bytes, scheme: 1 },
    { payload: compressFrameSync('hello!'), scheme: 1, size: 5 },
  );
  await xet.xorb(xorb);
  for (const [shard, message] of [
    [shardOf(HELLO.oid, [xorb, 1, 2, 5]), 'wrong hash'],
    [shardOf(HELLO.oid, [xorb, 0, 2, 5]), 'wrong size'],
    [shardOf(HELLO.oid, [xorb, 2, 3, 5]), 'not a valid LZ4 frame'],
    [shardOf(HELLO.oid, [xorb, 3, 4, 5]), 'not of the size'],
    [shardOf(HELLO.oid, [xorb, 4, 5, 5]), 'fewer than 5 chunks'],
    [shardOf(HELLO.oid, [xorb, 1, 1, 5]), 'is empty'],
    [shardOf(HELLO.oid, [xorbOf('hello'), 0, 1, 5]), 'has not been uploaded'],
    [shardOf(HELLO.oid, [xorb, 0, 1, 5]).subarray(0, 150), 'cut short'],
    [Buffer.alloc(480), 'version 2'],
  ]) {
    expect(await xet.shard(shard)).toMatchObject(refusal(400, message));
  }
  expect(await keysIn(node, 'lfs/')).toEqual([]);
});

test('a token and a xorb are of no use in another repository, and a URL outlives its window by two days', async () => {
  const { node, repo, xet } = await start();
  const other = await xetSession(await newHubRepo(node, 'admin/other'));
  const xorb = xorbOf('hello');
  const shard = shardOf(HELLO.oid, [xorb, 0, 1, 5]);
  await xet.xorb(xorb);
  expect(await other.shard(shard)).toMatchObject(refusal(400, 'has not been uploaded'));
  expect(await xet.shard(shard, { accessToken: other.accessToken })).toMatchObject(refusal(403, 'not valid'));

  const day = 24 * 3600_000;
  const windowEnd = (Number(xet.casUrl.split('-').at(-1)) + 1) * 7 * day;
  onTestFinished(() => vi.useRealTimers());
  vi.useFakeTimers({ toFake: ['Date'], now: windowEnd + day });
  const later = await xetSession(repo);
  expect(later.casUrl).not.toBe(xet.casUrl);
  expect(await xet.shard(shard)).toMatchObject(refusal(403, 'the ticket expired'));
  expect((await later.shard(shard, { casUrl: xet.casUrl })).status).toBe(200);
  vi.setSystemTime(windowEnd + 2 * day + 1000);
  expect(await (await xetSession(repo)).xorb(xorb, { casUrl: xet.casUrl })).toMatchObject(
    refusal(403, 'has expired'),
  );
});

test('xorbs count in the quota until their file takes their place', async () => {
  const { node, xet } = await start({ defaultQuota: 2000 });
  const file = lfsObject(1200);
  const xorb = xorbOf(file.bytes);
  await xet.xorb(xorb);
  expect((await xet.shard(shardOf(HELLO.oid, [xorb, 0, 1, 1200]))).status).toBe(400);
  expect(await xet.xorb(xorbOf(file.bytes))).toMatchObject(refusal(413, 'quota exceeded'));
  expect((await xet.shard(shardOf(file.oid, [xorb, 0, 1, 1200]))).status).toBe(200);
  expect(await clientOf(node).ok('GET', '/api/quota/admin')).toMatchObject({
    lfsBytes: 1200,
    pendingBytes: 0,
  });
  const twice = lfsObject(Buffer.concat([file.bytes, file.bytes]));
  expect(await xet.shard(shardOf(twice.oid, [xorb, 0, 1, 1200], [xorb, 0, 1, 1200]))).toMatchObject(
    refusal(413, 'quota exceeded'),
  );
});
