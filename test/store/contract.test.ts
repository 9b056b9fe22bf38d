import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { GitpailError } from '../../src/errors.js';
import { openStore } from '../../src/store/open.js';
import { SharedDocument, sharedKind } from '../../src/store/shared-document.js';
import { describeEachStore, tempDir } from '../support/suites.js';

const bytes = (text) => Buffer.from(text);
const conflict = { code: 'conflict' };

describeEachStore('the store contract', [], (newLocation) => {
  const at = { location: '', store: undefined };
  beforeEach(async () => {
    at.location = newLocation();
    at.store = await openStore(at.location);
  });
  afterEach(() => at.store.close());

  async function listed(prefix) {
    const keys = [];
    for await (const { key } of at.store.list(prefix)) keys.push(key);
    return keys.sort();
  }

  test('a listing gives sizes and times, and the keys of each folder together', async () => {
    for (const key of ['a/1', 'a.b/1', 'a/b/1', 'a/c', 'a0/1', 'z']) await at.store.upload(key, bytes(key));
    const files = [];
    for await (const file of at.store.list('')) if (file.key !== 'gitpail.json') files.push(file);
    expect(files.map(({ key }) => +key.startsWith('a/')).join('')).toMatch(/^0*1110*$/);
    expect(files).toHaveLength(6);
    for (const { key, size, modifiedAt } of files) {
      expect(size).toBe(key.length);
      expect(Math.abs(Date.now() - modifiedAt)).toBeLessThan(3600_000);
    }
  });

  test('a write that hangs can be found and discarded, and then fails', async () => {
    let resume = null;
    async function* hanging() {
      yield Buffer.alloc(6e6);
      await new Promise((resolve) => {
        resume = resolve;
      });
      yield Buffer.alloc(6e6);
    }
    const writing = at.store.write('hung', 12e6, hanging()).catch((error) => error);
    await vi.waitUntil(() => resume, 30_000);
    const found = [];
    for await (const write of at.store.unfinished()) found.push(write);
    expect(found).toHaveLength(1);
    await found[0].discard();
    resume();
    expect(await writing).toMatchObject({ code: 'unavailable' });
    expect(await at.store.sizeOf('hung')).toBeUndefined();
  });

  test('a document is absent, then read back with the version that its write gave', async () => {
    expect(await at.store.read('a/doc')).toBeUndefined();
    const version = await at.store.swap('a/doc', bytes('one'), null);
    expect(await at.store.read('a/doc')).toEqual({ bytes: bytes('one'), version });
  });

  test('a held document is handed back until it changes or goes', async () => {
    await at.store.swap('doc', bytes('one'), null);
    const held = await at.store.read('doc');
    expect(await at.store.read('doc', held)).toBe(held);
    await at.store.swap('doc', bytes('two'), held.version);
    expect((await at.store.read('doc', held)).bytes).toEqual(bytes('two'));
    await at.store.delete('doc');
    expect(await at.store.read('doc', held)).toBeUndefined();
  });

  test('a swap that expects anything but the present version changes nothing', async () => {
    const first = await at.store.swap('doc', bytes('one'), null);
    await at.store.swap('doc', bytes('two'), first);
    await expect(at.store.swap('doc', bytes('three'), null)).rejects.toMatchObject(conflict);
    await expect(at.store.swap('doc', bytes('three'), first)).rejects.toMatchObject(conflict);
    await expect(at.store.swap('absent', bytes('three'), first)).rejects.toMatchObject(conflict);
    expect((await at.store.read('doc')).bytes).toEqual(bytes('two'));
    expect(await at.store.read('absent')).toBeUndefined();
  });

  test('of racing swaps exactly one wins, for a new key and for an old one', async () => {
    let expected = null;
    for (let round = 0; round < 5; round++) {
      const contents = Array.from({ length: 8 }, (_, writer) => bytes(`${round}/${writer}`));
      const results = await Promise.allSettled(
        contents.map((content) => at.store.swap('doc', content, expected)),
      );
      const stored = await at.store.read('doc');
      expect(contents.filter((_, writer) => results[writer].status === 'fulfilled')).toEqual([stored.bytes]);
      expected = stored.version;
    }
  });

  test('concurrent updates of a shared document are all kept, once each', async () => {
    const open = () => new SharedDocument(at.store, 'list', sharedKind(1, z.array(z.number())), []);
    await Promise.all([1, 2, 3, 4, 5].map((item) => open().update((items) => [...items, item])));
    expect((await open().read()).sort()).toEqual([1, 2, 3, 4, 5]);
  });

  test.each([0, 1, 5 * 2 ** 20, 21 * 2 ** 20])(
    'a stream of %i bytes is kept only if it ends well',
    async (size) => {
      const content = randomBytes(size);
      async function* chunks(bytes, refusal) {
        for (let start = 0; start < size; start += 700_000) yield bytes.subarray(start, start + 700_000);
        if (refusal) throw refusal;
      }
      const refusal = new GitpailError('bad-request', 'refused');
      await expect(at.store.write('a/file', size, chunks(content, refusal))).rejects.toBe(refusal);
      expect(await at.store.sizeOf('a/file')).toBeUndefined();
      await at.store.write('a/file', size, chunks(content));
      await expect(at.store.write('a/file', size, chunks(Buffer.alloc(size), refusal))).rejects.toBe(refusal);

      const start = Math.floor(size / 3);
      expect(await at.store.sizeOf('a/file')).toBe(size);
      expect((await buffer(at.store.stream('a/file', start, size))).equals(content.subarray(start))).toBe(
        true,
      );
      for (const key of ['a/file', 'absent']) {
        await expect(buffer(at.store.stream(key, start, size + 1))).rejects.toMatchObject({
          code: 'damaged',
        });
      }
    },
  );

  test.each([0, 1, 3_000_000, 70_000_000])('a file of %i bytes comes back the same', async (size) => {
    const [source, copy] = [join(tempDir(), 'source'), join(tempDir(), 'copy')];
    const content = randomBytes(size);
    writeFileSync(source, content);
    await at.store.upload('files/file', { path: source });
    await at.store.download('files/file', size, copy);
    expect(readFileSync(copy).equals(content)).toBe(true);
  });

  test('a download of something absent, or of another size, says so', async () => {
    const copy = join(tempDir(), 'copy');
    await at.store.upload('file', bytes('four'));
    await expect(at.store.download('absent', 4, copy)).rejects.toThrow('absent is missing from the store');
    await expect(at.store.download('file', 5, copy)).rejects.toThrow('has 4 bytes, not 5');
  });

  test('a listing has the keys under its prefix, less the deleted', async () => {
    for (const key of ['a/1', 'a/2', 'a/deep/3', 'ab/4']) await at.store.upload(key, bytes(key));
    await at.store.delete('a/2');
    await at.store.delete('never/there');
    expect(await listed('a/')).toEqual(['a/1', 'a/deep/3']);
    expect(await listed('none/')).toEqual([]);
  });

  test.each(['../outside', 'a/../b', '/a', 'a//b', '.staging/x', 'Upper', ''])(
    'the key %j is refused',
    async (key) => {
      await expect(at.store.upload(key, bytes('x'))).rejects.toThrow('invalid store key');
    },
  );

  test('a second node opens the same store, and start-up leaves no probe', async () => {
    const marker = await at.store.read('gitpail.json');
    const second = await openStore(at.location);
    expect(await second.read('gitpail.json')).toEqual(marker);
    expect(await listed('probes/')).toEqual([]);
    second.close();
  });

  test('a store of a newer format is refused', async () => {
    const { version } = await at.store.read('gitpail.json');
    await at.store.swap('gitpail.json', bytes('{"format":99}'), version);
    await expect(openStore(at.location)).rejects.toThrow(/gitpail.json has format 99.*upgrade gitpail/);
  });
});
