// The LFS API, as programs other than git-lfs use it.
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { openRecords } from '../../src/server/records.js';
import { openStore } from '../../src/store/open.js';
import { clientOf, createRepo, newUser, tokenFor } from '../support/api.js';
import { adminLfs, follow, keyOf, keysIn, lfsApi, lfsObject, putParts } from '../support/lfs.js';
import { startNode } from '../support/node.js';
import { describeEachStore, describeWith, filesUnder, newBucketLocation } from '../support/suites.js';

const IN_PARTS = { multipartThreshold: 2000, partSize: 1000 };
const refusal = (status, message) => ({ status, body: { message: expect.stringContaining(message) } });

describeEachStore('the LFS API', [], (newLocation) => {
  const start = async (more) => {
    const node = await startNode({ store: newLocation(), lfs: IN_PARTS, ...more });
    return { node, api: adminLfs(node), at: (path) => `${node.url}/api/admin/repo.git/info/lfs/${path}` };
  };

  test('gives absolute, expiring actions, none for what is there, and a 404 for what is not', async () => {
    const [{ api }, file, absent] = [await start(), lfsObject(100), lfsObject(100)];
    const action = { href: expect.stringMatching(/^http:\/\/127/), expires_at: expect.stringMatching(/Z$/) };
    const { body, headers } = await api.batch('upload', [file], {
      transfers: ['xet', 'basic'],
      hash_algo: 'sha_256',
    });
    expect(headers.get('Content-Type')).toBe('application/vnd.git-lfs+json');
    expect(body).toMatchObject({
      transfer: 'basic',
      objects: [{ ...file, authenticated: true, actions: { upload: action, verify: action } }],
    });

    const { upload, verify } = body.objects[0].actions;
    expect(await follow('POST', verify.href, file)).toMatchObject(refusal(404, 'has not been uploaded'));
    expect((await follow('PUT', upload.href, file.bytes, { 'Content-Type': 'image/png' })).status).toBe(200);
    for (const _ of [1, 2]) {
      expect((await follow('POST', verify.href, file)).body).toEqual({
        success: true,
        message: expect.any(String),
        ...file,
      });
    }
    expect(await api.ask('upload', file)).toEqual({ ...file, authenticated: true });
    expect((await api.batch('download', [file, absent])).body.objects).toMatchObject([
      { ...file, authenticated: true, actions: { download: action } },
      { ...absent, error: { code: 404 } },
    ]);
  });

  test('takes an empty object', async () => {
    const [{ api }, file] = [await start(), lfsObject('')];
    await api.upload(file);
    expect(await api.download(file)).toBe(file.oid);
  });

  test.each([false, true])('honours Range, with proxy %s', async (proxy) => {
    const [{ api }, file] = [await start({ lfs: { proxy } }), lfsObject('0123456789')];
    await api.upload(file);
    const { href } = (await api.ask('download', file)).actions.download;
    const get = async (Range) => {
      const { status, headers, bytes } = await follow('GET', href, undefined, { Range });
      return status === 416 ? [status] : [status, headers.get('Content-Range'), `${bytes}`];
    };
    expect(await get('bytes=2-4')).toEqual([206, 'bytes 2-4/10', '234']);
    expect(await get('bytes=7-')).toEqual([206, 'bytes 7-9/10', '789']);
    expect(await get('bytes=-2')).toEqual([206, 'bytes 8-9/10', '89']);
    expect(await get('bytes=8-99')).toEqual([206, 'bytes 8-9/10', '89']);
    expect(await get('bytes=10-')).toEqual([416]);
  });

  test.each([
    ['upload.href', ({ upload, parts }) => [upload.href, { parts }]],
    [
      'complete/ID',
      ({ at, upload, parts }) => [at(`complete/${upload.header.upload_id}`), { parts: parts.toReversed() }],
    ],
    [
      'complete',
      ({ at, upload, parts }) => [
        at('complete'),
        {
          upload_id: upload.header.upload_id,
          size: 2500,
          parts: parts.map((part) => ({ PartNumber: part.partNumber, ETag: part.etag.replaceAll('"', '') })),
        },
      ],
    ],
    [
      'verify',
      ({ at, upload, parts }) => [at('verify'), { upload_id: upload.header.upload_id, size: 2500, parts }],
    ],
  ])('completes an upload in parts at %s, on any nodes, at once and again', async (name, completion) => {
    const [{ node, api, at }, file] = [await start(), lfsObject(2500)];
    const { upload } = (await api.ask('upload', file, { transfers: ['basic'] })).actions;
    expect(Object.keys(upload.header)).toEqual(['1', '2', '3', 'chunk_size', 'upload_id']);
    const [href, body] = completion({ at, upload, parts: await putParts(upload, file) });

    const other = await startNode({ store: node.config.store });
    const complete = (url) => follow('POST', href.replace(node.url, url), { oid: file.oid, ...body });
    const answers = [
      ...(await Promise.all([node.url, other.url, node.url].map(complete))),
      await complete(other.url),
    ];
    const expected = {
      success: true,
      message: expect.any(String),
      size: 2500,
      [name === 'verify' ? 'oid' : 'etag']: file.oid,
    };
    expect(answers.map((answer) => answer.body)).toEqual([expected, expected, expected, expected]);
    expect([await api.download(file), await keysIn(node, 'uploads/')]).toEqual([file.oid, []]);
    expect(await clientOf(node).ok('GET', '/api/quota/admin')).toMatchObject({
      lfsBytes: 2500,
      pendingBytes: 0,
    });
    expect(JSON.stringify([node.logs, other.logs])).not.toContain(upload.header.upload_id.slice(-20));
  });

  test('takes the whole file at the href of an upload in parts', async () => {
    const [{ api }, file] = [await start(), lfsObject(2500)];
    await api.upload(file);
    expect(await api.download(file)).toBe(file.oid);
  });

  test('names the parts that are missing or wrong, and completes once they are right', async () => {
    const [{ node, api }, file] = [await start(), lfsObject(2500)];
    const { upload } = (await api.ask('upload', file)).actions;
    const complete = (...numbers) =>
      follow('POST', upload.href, {
        oid: file.oid,
        parts: numbers.map((partNumber) => ({ partNumber, etag: 'x' })),
      });
    await putParts(upload, file, [1, 3]);
    expect(await complete(1, 2, 3)).toMatchObject(refusal(400, 'part 2 is missing'));
    expect(await complete(1, 3)).toMatchObject(refusal(400, 'part 2 is missing'));
    expect(await complete(1, 1)).toMatchObject(refusal(400, 'part 1 is listed twice'));
    expect(await complete(1)).toMatchObject(refusal(400, 'parts are missing'));
    expect(await complete()).toMatchObject(refusal(400, 'parts are missing'));
    expect([400, 403]).toContain((await follow('PUT', upload.header[2], Buffer.alloc(1001))).status);
    await putParts(upload, lfsObject(2500), [2]);
    expect(await complete(1, 2, 3)).toMatchObject(refusal(400, 'wrong hash'));
    expect([await api.download(file), await keysIn(node, 'lfs/')]).toEqual([404, []]);

    await putParts(upload, file, [2]);
    expect((await complete(1, 2, 3)).status).toBe(200);
  });

  test.each([100, 9 * 2 ** 20])(
    'lets %i wrong bytes neither gain nor damage an object of another repository',
    async (size) => {
      const [{ node, api }, secret] = [await start({ lfs: {} }), lfsObject(size)];
      await api.upload(secret);
      const thief = lfsApi(await newUser(node, 'thief'), 'thief/repo');
      const { upload, verify } = (await thief.ask('upload', secret)).actions;
      expect((await follow('POST', verify.href, secret)).status).toBe(404);
      const put = await follow('PUT', upload.href, Buffer.alloc(size));
      expect(put.status === 200 ? await follow('POST', verify.href, secret) : put).toMatchObject(
        refusal(400, 'wrong hash'),
      );
      expect([await thief.download(secret), await api.download(secret)]).toEqual([404, secret.oid]);

      await thief.upload(secret);
      await follow('PUT', upload.href, Buffer.alloc(size));
      await follow('POST', verify.href, secret);
      expect([await thief.download(secret), await keysIn(node, 'lfs/')]).toEqual([
        secret.oid,
        [keyOf(secret)],
      ]);
    },
  );

  test('verifies by ticket or by token, and by nothing else', async () => {
    const [{ node, api, at }, file, other] = [await start(), lfsObject(100), lfsObject(100)];
    const { upload, verify } = (await api.ask('upload', file)).actions;
    await follow('PUT', upload.href, file.bytes);
    for (const path of ['verify', 'complete']) {
      expect((await follow('POST', at(path), file)).status).toBe(401);
    }
    expect(await follow('POST', at('complete/made-up'), file)).toMatchObject(refusal(403, 'not valid'));
    expect(await follow('POST', verify.href.replace('=W', '=X'), file)).toMatchObject(
      refusal(403, 'not valid'),
    );
    expect(await follow('POST', verify.href.replace('/repo.git', '/other.git'), file)).toMatchObject(
      refusal(403, 'not valid'),
    );
    expect(await follow('PUT', verify.href.replace('/verify', '/upload'), file.bytes)).toMatchObject(
      refusal(403, 'not valid'),
    );
    expect(await follow('POST', verify.href, other)).toMatchObject(
      refusal(400, 'this upload is of the object'),
    );
    expect(await follow('POST', verify.href, { ...file, size: 99 })).toMatchObject(
      refusal(400, 'wrong size'),
    );

    const byToken = (body) => clientOf(node).call('POST', at('verify'), body);
    expect(await byToken({ ...file, size: 99 })).toMatchObject(refusal(400, 'wrong size'));
    expect(await byToken({ ...file, oid: '../x' })).toMatchObject(refusal(400, 'not a valid oid'));
    expect([(await byToken(other)).status, (await byToken(file)).status]).toEqual([404, 200]);
  });

  test('gives a browser URLs that it may use from any page', async () => {
    const [{ api }, file] = [await start(), lfsObject(2500)];
    const { upload } = (await api.ask('upload', file, { is_browser: true })).actions;
    const asking = { Origin: 'https://example.com', 'Access-Control-Request-Method': 'PUT' };
    const { status, headers } = await follow('OPTIONS', upload.header[1], undefined, asking);
    expect([status, headers.get('Access-Control-Allow-Methods')]).toEqual([
      204,
      expect.stringContaining('PUT'),
    ]);
    const put = await follow('PUT', upload.header[1], file.bytes.subarray(0, 1000));
    expect(Object.fromEntries(put.headers)).toMatchObject({
      'access-control-allow-origin': '*',
      'access-control-expose-headers': expect.stringContaining('ETag'),
    });
    expect(
      (await follow('POST', upload.href, { oid: file.oid, parts: await putParts(upload, file) })).status,
    ).toBe(200);
  });
});

describeWith('ceph')('presigned URLs', () => {
  test('are for the public endpoint, and can write only under uploads/', async () => {
    const node = await startNode({
      store: newBucketLocation(),
      s3PublicEndpoint: 'https://files.example.com',
      lfs: IN_PARTS,
    });
    const { body } = await adminLfs(node).batch('upload', [lfsObject(10), lfsObject(2000)]);
    const [whole, parts] = body.objects.map(({ actions }) => actions.upload);
    for (const href of [whole.href, parts.header[1], parts.header[2]]) {
      expect(href).toMatch(`${node.config.store.replace('s3://', 'https://files.example.com/')}/uploads/`);
    }
  });

  test('are not given to git-lfs for more than one PUT can take', async () => {
    const node = await startNode({ store: newBucketLocation() });
    const api = lfsApi(clientOf(node, undefined, { 'User-Agent': 'git-lfs/3.3.0' }));
    const upload = async (size) => (await api.ask('upload', { ...lfsObject(1), size })).actions.upload;
    expect((await upload(5e9)).href).toMatch(process.env.AWS_ENDPOINT_URL);
    expect(await upload(5 * 2 ** 30 + 1)).toEqual({
      href: expect.stringContaining(node.url),
      expires_at: expect.any(String),
      expires_in: 21_600,
    });
  });

  test('do not let bytes that change during the check be stored', async () => {
    const file = lfsObject(100);
    // The client writes again as soon as its first bytes have been read.
    const wrapStore = (store) => {
      const stream = store.stream.bind(store);
      store.stream = async function* (...args) {
        yield* stream(...args);
        await follow('PUT', actions.upload.href, Buffer.alloc(100));
      };
      return store;
    };
    const api = adminLfs(await startNode({ store: newBucketLocation(), wrapStore }));
    const { actions } = await api.ask('upload', file);
    await follow('PUT', actions.upload.href, file.bytes);
    expect((await follow('POST', actions.verify.href, file)).status).toBe(200);
    expect(await api.download(file)).toBe(file.oid);
  });
});

describe('a batch', () => {
  test.each([
    [100 * 2 ** 20 - 1, undefined, 0],
    [100 * 2 ** 20, 50 * 2 ** 20, 2],
    [100 * 2 ** 20 + 1, 50 * 2 ** 20, 3],
    [1e12 + 1, 1e8 + 1, 10_000],
  ])('for %i bytes has parts of %s: %i', async (size, partSize, count) => {
    const { header = {} } = (await adminLfs(await startNode()).ask('upload', { ...lfsObject(1), size }))
      .actions.upload;
    expect([header.chunk_size, Object.keys(header).filter(Number).length]).toEqual([
      partSize?.toString(),
      count,
    ]);
  });

  test.each([
    [{ oid: '../../accounts/admin.json' }, 'not a valid oid'],
    [{ oid: 'A'.repeat(64) }, 'not a valid oid'],
    [{ size: -1 }, 'not a valid size'],
    [{ size: 1.5 }, 'not a valid size'],
    [{ size: 1e300 }, 'at most 5 TB'],
    [{ size: 11 }, 'the object has 10 bytes, not 11'],
  ])('refuses %j, and serves the rest', async (change, message) => {
    const [api, file] = [adminLfs(await startNode()), lfsObject(10)];
    await api.upload(file);
    for (const operation of ['upload', 'download']) {
      const [bad, good] = (await api.batch(operation, [{ ...file, ...change }, file])).body.objects;
      expect([bad.error, bad.actions, good.error]).toEqual([
        { code: 422, message: expect.stringContaining(message) },
        undefined,
        undefined,
      ]);
    }
  });

  test.each([
    ['upload', [{ oid: 'x', size: 1 }], {}, 422, 'not a valid oid'],
    ['upload', [{ oid: 'x' }], {}, 400, "invalid body at 'objects.0.size'"],
    ['delete', [], {}, 400, "invalid body at 'operation'"],
    ['upload', [], { hash_algo: 'md5' }, 409, 'the only hash algorithm is sha256'],
  ])('to %s %j %j is refused whole', async (operation, objects, more, status, message) => {
    expect(await adminLfs(await startNode()).batch(operation, objects, more)).toMatchObject(
      refusal(status, message),
    );
  });

  test('from two nodes at once creates one repository', async () => {
    const node = await startNode();
    const apis = [node, await startNode({ store: node.config.store })].map((each) =>
      adminLfs(each, 'team/new'),
    );
    const files = [lfsObject(10), lfsObject(20)];
    await Promise.all(apis.map((api, index) => api.upload(files[index])));
    expect(await Promise.all(files.map(apis[0].download))).toEqual(files.map(({ oid }) => oid));
    expect(await clientOf(node).ok('GET', '/api/quota/team')).toMatchObject({ usedBytes: 30 });
  });

  test('gains an object with no upload exactly if the caller can read it elsewhere', async () => {
    const node = await startNode();
    const [admin, alice] = [clientOf(node), await newUser(node, 'alice')];
    const files = {};
    for (const name of ['public', 'shared', 'private', 'deleted']) {
      files[name] = lfsObject(10);
      await createRepo(admin, `admin/${name}`, { private: name === 'shared' || name === 'private' });
      await adminLfs(node, `admin/${name}`).upload(files[name]);
    }
    await admin.ok('PUT', '/api/models/admin/shared/collaborators/alice', { role: 'read' });
    await admin.ok('DELETE', '/api/repos/delete', { name: 'deleted' });
    async function gained(client, name) {
      const { body } = await lfsApi(client, name).batch('upload', Object.values(files));
      return Object.keys(files).filter((_, index) => !body.objects[index].actions);
    }

    await createRepo(alice, 'alice/narrow');
    expect(
      await gained(await tokenFor(node, 'alice', { repositories: ['alice/narrow'] }), 'alice/narrow'),
    ).toEqual(['public']);
    expect(await gained(alice, 'alice/fork')).toEqual(['public', 'shared']);
    await admin.ok('DELETE', '/api/repos/delete', { name: 'shared' });
    const downloads = await Promise.all(Object.values(files).map(lfsApi(alice, 'alice/fork').download));
    expect(downloads).toEqual([files.public.oid, files.shared.oid, 404, 404]);

    rmSync(join(node.config.store, keyOf(files.shared)));
    expect(await gained(alice, 'alice/third')).toEqual(['public']);
  });

  test('of 1,000 downloads takes one store request, and a few more on a cold node', async () => {
    const node = await startNode();
    const { _id } = await createRepo(clientOf(node), 'admin/repo');
    const { transactions } = await openRecords(await openStore(node.config.store)).repositories.open(_id);
    const files = Array.from({ length: 1000 }, () => lfsObject(8));
    for (let start = 0; start < 1000; start += 50) {
      await transactions.commit({
        epoch: 0,
        lfs: files.slice(start, start + 50).map((file) => ({ ...file, time: new Date().toISOString() })),
      });
    }
    const cold = await startNode({ store: node.config.store });
    async function cost() {
      const before = await cold.metric('store_requests_total');
      const { body } = await adminLfs(cold).batch('download', files);
      expect(body.objects.filter(({ actions }) => actions)).toHaveLength(1000);
      return (await cold.metric('store_requests_total')) - before;
    }
    expect(await cost()).toBeLessThanOrEqual(10);
    expect(await cost()).toBe(1);
  });

  test('answers 410 with the reason for a version that was collected, which can be uploaded again', async () => {
    const [node, file] = [await startNode(), lfsObject(10)];
    const { _id } = await createRepo(clientOf(node), 'admin/repo');
    await adminLfs(node).upload(file);
    const { transactions } = await openRecords(await openStore(node.config.store)).repositories.open(_id);
    await transactions.commit({ epoch: 0, lfs: [{ ...file, time: '2030-01-31T00:00:00Z', collected: 3 }] });
    expect((await adminLfs(node).ask('download', file)).error).toEqual({
      code: 410,
      message:
        'this version was removed on 2030-01-31, when lfs_keep_versions kept only the newest 3 of each path',
    });
    expect((await clientOf(node).ok('GET', '/api/quota/admin')).lfsBytes).toBe(0);
    await adminLfs(node).upload(file);
    expect(await adminLfs(node).download(file)).toBe(file.oid);
  });
});

describe('a transfer through the server', () => {
  test('is refused once its ticket has expired, and never with a 401', async () => {
    const [api, stored, file] = [
      adminLfs(await startNode({ lfs: IN_PARTS })),
      lfsObject(10),
      lfsObject(2000),
    ];
    await api.upload(stored);
    const { download } = (await api.ask('download', stored)).actions;
    const { upload, verify } = (await api.ask('upload', file)).actions;
    onTestFinished(() => vi.useRealTimers());
    for (const [method, { href, expires_at }, body] of [
      ['GET', download],
      ['PUT', upload, file.bytes],
      ['POST', upload, file],
      ['POST', verify, file],
    ]) {
      vi.useFakeTimers({ toFake: ['Date'], now: new Date(expires_at) });
      expect(await follow(method, href, body)).toMatchObject(refusal(403, 'the ticket expired at'));
    }
  });

  test('outlasts a rename, but not a deletion', async () => {
    const [node, first, second] = [await startNode(), lfsObject(10), lfsObject(10)];
    const { body } = await adminLfs(node).batch('upload', [first, second]);
    const hrefs = body.objects.map(({ actions }) => actions.upload.href);
    await clientOf(node).ok('POST', '/api/repos/move', { fromRepo: 'admin/repo', toRepo: 'admin/moved' });
    await follow('PUT', hrefs[0], first.bytes);
    expect(await adminLfs(node, 'admin/moved').download(first)).toBe(first.oid);
    await clientOf(node).ok('DELETE', '/api/repos/delete', { name: 'moved' });
    expect(await follow('PUT', hrefs[1], second.bytes)).toMatchObject(refusal(404, 'repository not found'));
  });

  test('leaves nothing if it is too long, too short, or broken off', async () => {
    const [node, file] = [await startNode(), lfsObject(3_000_000)];
    const { href } = (await adminLfs(node).ask('upload', file)).actions.upload;
    expect(await follow('PUT', href, Buffer.alloc(5))).toMatchObject(
      refusal(400, 'the upload has 5 bytes, not 3000000'),
    );
    for (const size of [file.size - 1, file.size + 1]) {
      const chunked = request(href, { method: 'PUT' });
      chunked.write(Buffer.alloc(size));
      const [response] = await once(chunked.end(), 'response');
      expect([response.statusCode, JSON.parse(await response.toArray()).message]).toEqual([
        400,
        expect.stringContaining('wrong size'),
      ]);
    }
    const staged = () => filesUnder(join(node.config.store, '.staging'));
    const broken = request(href, { method: 'PUT', headers: { 'Content-Length': file.size } }).on(
      'error',
      () => {},
    );
    broken.write(file.bytes.subarray(0, 2_000_000));
    await expect.poll(staged).toHaveLength(1);
    broken.destroy();
    await expect.poll(staged).toEqual([]);
    expect([await keysIn(node, 'lfs/'), node.logs.filter(({ level }) => level >= 50)]).toEqual([[], []]);
  });

  test('of an object that the store has lost fails before it begins', async () => {
    const [node, file] = [await startNode(), lfsObject(10)];
    await adminLfs(node).upload(file);
    rmSync(join(node.config.store, keyOf(file)));
    const { href } = (await adminLfs(node).ask('download', file)).actions.download;
    expect(await follow('GET', href)).toMatchObject(refusal(500, 'missing or damaged'));
  });
});

describe('locks', () => {
  test('go to one of several who race on two nodes, and are listed in pages', async () => {
    const node = await startNode();
    const clients = [node, await startNode({ store: node.config.store })].map((each) => clientOf(each));
    const [admin, locks] = [clients[0], '/admin/repo.git/info/lfs/locks'];
    await createRepo(admin, 'admin/repo');
    const tries = ['c', 'a', 'ü/b'].flatMap((path) =>
      clients.map((client) => client.call('POST', locks, { path })),
    );
    const answers = await Promise.all(tries);
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 201, 201, 409, 409, 409]);
    expect(answers[0].body.lock).toEqual(answers[1].body.lock);

    const paths = ({ locks }) => locks.map(({ path }) => path);
    const first = await admin.ok('GET', `${locks}?limit=2`);
    const second = await admin.ok('GET', `${locks}?limit=2&cursor=${first.next_cursor}`);
    expect([paths(first), paths(second), second.next_cursor]).toEqual([['a', 'c'], ['ü/b'], undefined]);
    expect(paths(await admin.ok('GET', `${locks}?path=c`))).toEqual(['c']);
    expect(paths(await admin.ok('GET', `${locks}?id=${first.locks[0].id}`))).toEqual(['a']);
    expect(await admin.call('POST', locks, { path: 'a\nb' })).toMatchObject(refusal(400, 'one line'));
    for (const path of ['./a', '/a', '../a', 'a//b']) {
      expect((await admin.call('POST', locks, { path })).status).toBe(400);
    }
    expect(await admin.call('POST', `${locks}/nothing/unlock`, {})).toMatchObject(refusal(404, 'no lock'));
  });

  test('are verified before the repository exists, which does not create it', async () => {
    const admin = clientOf(await startNode());
    expect(await admin.ok('POST', '/admin/new.git/info/lfs/locks/verify', {})).toEqual({
      ours: [],
      theirs: [],
    });
    expect(await admin.ok('GET', '/api/repos')).toEqual([]);
  });
});

test('LFS settings inherit until they are set, add to the suffixes, and inherit again', async () => {
  const admin = clientOf(await startNode());
  await createRepo(admin, 'admin/repo', { type: 'dataset' });
  const path = '/api/datasets/admin/repo/settings';
  const after = (change) => admin.ok('PUT', path, change).then(() => admin.ok('GET', `${path}/lfs`));
  const inherited = await admin.ok('GET', `${path}/lfs`);
  const usual = inherited.server_defaults.lfs_suffix_rules_default;
  expect(usual).toHaveLength(32);
  expect(inherited).toEqual({
    lfs_threshold_bytes: null,
    lfs_threshold_bytes_effective: 5_000_000,
    lfs_threshold_bytes_source: 'server_default',
    lfs_keep_versions: null,
    lfs_keep_versions_effective: null,
    lfs_keep_versions_source: 'server_default',
    lfs_suffix_rules: null,
    lfs_suffix_rules_effective: usual,
    lfs_suffix_rules_source: 'server_default',
    server_defaults: {
      lfs_threshold_bytes: 5_000_000,
      lfs_keep_versions: null,
      lfs_suffix_rules_default: usual,
    },
  });

  await after({ lfs_threshold_bytes: 1_000_000, lfs_suffix_rules: ['.bin', '.tar.zst'] });
  expect(await after({ lfs_keep_versions: 3, private: false })).toEqual({
    ...inherited,
    lfs_threshold_bytes: 1_000_000,
    lfs_threshold_bytes_effective: 1_000_000,
    lfs_threshold_bytes_source: 'repository',
    lfs_keep_versions: 3,
    lfs_keep_versions_effective: 3,
    lfs_keep_versions_source: 'repository',
    lfs_suffix_rules: ['.bin', '.tar.zst'],
    lfs_suffix_rules_effective: [...usual, '.tar.zst'],
    lfs_suffix_rules_source: 'merged',
  });
  for (const bad of [
    { lfs_keep_versions: 0 },
    { lfs_threshold_bytes: -1 },
    { lfs_suffix_rules: ['bin'] },
    { lfs_suffix_rules: ['.a\n* -text'] },
  ]) {
    expect(await admin.status('PUT', path, bad)).toBe(400);
  }
  expect(await after({ lfs_threshold_bytes: null, lfs_keep_versions: null, lfs_suffix_rules: null })).toEqual(
    inherited,
  );
});
