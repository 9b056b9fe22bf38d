import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DiskCache } from '../../src/store/disk-cache.js';
import { openStore } from '../../src/store/open.js';
import { Scratch } from '../../src/store/scratch.js';
import { withChecksum } from '../support/packs.js';
import { tempDir } from '../support/suites.js';

const SIZE = 4096;
const [a, b, c] = [...'abc'].map((letter) => ({
  key: letter,
  name: `${letter.repeat(32)}.pack`,
  size: SIZE,
  format: 'sha1',
}));
const contentOf = (key) => withChecksum(Buffer.alloc(SIZE - 20, key));
const nothing = async () => {};

async function setUp(files) {
  const store = await openStore(tempDir());
  for (const { key } of [a, b, c]) await store.upload(key, contentOf(key));
  const directory = tempDir();
  const lookups = [];
  const options = { store, directory, scratch: await Scratch.open(tempDir()), maxBytes: files * SIZE };
  const reopen = () => DiskCache.open({ ...options, observe: (result) => lookups.push(result) });
  const onDisk = () =>
    readdirSync(directory)
      .map((name) => name[0])
      .sort()
      .join('');
  return { cache: await reopen(), scratch: options.scratch, reopen, store, directory, lookups, onDisk };
}

test('many who ask at once share one download', async () => {
  const { cache, lookups } = await setUp(3);
  await Promise.all(Array.from({ length: 10 }, () => cache.use([a], nothing)));
  expect(lookups.filter((result) => result === 'miss')).toHaveLength(1);
});

test('the file used longest ago goes first', async () => {
  const { cache, onDisk } = await setUp(2);
  for (const item of [a, b, a, c]) await cache.use([item], nothing);
  await expect.poll(onDisk).toBe('ac');
});

test('files in use stay, and the bound holds again once they are released', async () => {
  const { cache, onDisk } = await setUp(1);
  expect(await cache.use([a, b, c], async () => onDisk())).toBe('abc');
  await expect.poll(onDisk).toBe('c');
  expect(cache.bytes).toBe(SIZE);
});

test('after a restart, sound files are used and damaged ones fetched again', async () => {
  const { cache, reopen, lookups } = await setUp(3);
  await cache.use([a, b], nothing);
  writeFileSync(cache.pathOf(b.name), 'x'.repeat(SIZE));
  lookups.length = 0;
  const restarted = await reopen();
  for (const item of [a, b]) await restarted.use([item], nothing);
  expect(lookups).toEqual(['hit', 'miss']);
  expect(readFileSync(cache.pathOf(b.name))).toEqual(contentOf('b'));
});

test('a download that is damaged is not kept, and the next one is tried afresh', async () => {
  const { cache, store, onDisk } = await setUp(3);
  await store.upload('a', Buffer.alloc(SIZE));
  await expect(cache.use([a], nothing)).rejects.toThrow('a fails its checksum');
  expect(onDisk()).toBe('');
  await store.upload('a', contentOf('a'));
  expect(await cache.use([a], async () => onDisk())).toBe('a');
});

test("files that are not the cache's own are never evicted", async () => {
  const { reopen, directory, onDisk } = await setUp(0);
  writeFileSync(join(directory, 'notes.txt'), 'mine');
  await (await reopen()).use([a], nothing);
  await expect.poll(onDisk).toBe('n');
});

test('a full disk makes the cache give up half of what it holds', async () => {
  const { cache, scratch, onDisk } = await setUp(10);
  for (const item of [a, b]) await cache.use([item], nothing);
  const full = Object.assign(new Error('no space'), { code: 'ENOSPC' });
  await expect(scratch.use(() => Promise.reject(full))).rejects.toBe(full);
  await expect.poll(onDisk).toBe('b');
});
