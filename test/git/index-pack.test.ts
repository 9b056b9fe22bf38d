import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync, inflateSync } from 'node:zlib';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { FileSink } from '../../src/git/io/file-sink.js';
import { deflate } from '../../src/git/pack/deflate.js';
import { decodeEntryHeader, encodeEntryHeader } from '../../src/git/pack/header.js';
import { indexPack } from '../../src/git/pack/index-pack.js';
import { createHandleInflater, createInflater, inflateInMemory } from '../../src/git/pack/inflate.js';
import { git, mustRun, run } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { listObjects, withIndexed } from '../support/indexed.js';
import { appendDelta, blob, gitPack, packOf, varint, withChecksum } from '../support/packs.js';
import { describeWith, filesUnder, tempDir } from '../support/suites.js';

const objectsIn = async (repository) =>
  (await git(repository, 'cat-file', '--batch-all-objects', '--batch-check')).split('\n').filter(Boolean);

/** What git finds in a pack, or undefined if it refuses it. */
async function gitsVerdict(pack) {
  const cwd = tempDir();
  writeFileSync(join(cwd, 'p.pack'), pack);
  if ((await run('git', ['index-pack', 'p.pack'], { cwd })).code !== 0) return undefined;
  const listing = await git(cwd, 'verify-pack', '-v', 'p.idx');
  return [...new Set(listing.match(/^[0-9a-f]{40}/gm))].sort();
}

function ourVerdict(pack, options) {
  try {
    return withIndexed([pack], listObjects, options).map((line) => line.slice(0, 40));
  } catch (error) {
    expect(['bad-pack', 'missing-object', 'too-large']).toContain(error.code);
    return undefined;
  }
}

describeWith('git')('indexing what git packed', () => {
  const histories = {};
  beforeAll(async () => {
    for (const format of ['sha1', 'sha256']) {
      histories[format] = await generateHistory(tempDir(), { commits: 120, files: 15, format });
    }
  });

  test.each([
    ['offset deltas', 'sha1', ['--delta-base-offset'], {}],
    ['ref deltas', 'sha1', [], {}],
    ['SHA-256', 'sha256', [], {}],
    ['objects too large for memory', 'sha1', ['--delta-base-offset'], { memoryLimit: 60 }],
    ["Node's public zlib API", 'sha1', ['--delta-base-offset'], { inflate: inflateInMemory }],
  ])('finds every object, with %s', async (_, format, flags, options) => {
    const pack = await gitPack(histories[format], [], '--all', ...flags);
    expect(withIndexed([pack], listObjects, { format, ...options })).toEqual(
      await objectsIn(histories[format]),
    );
  });

  test.each(['sha1', 'sha256'])('two threads find the same %s ids in a large pack', async (format) => {
    const cwd = tempDir();
    await git(cwd, 'init', '-q', '--bare', `--object-format=${format}`);
    // Batches that fill up by bytes and by count, between objects that are too large or too small for one.
    const noise = randomBytes(1_200_000);
    const sizes = [...Array(20).fill(1_200_000), ...Array(100).fill(300_000), ...Array(3000).fill(20)];
    const blobs = [...sizes, ...sizes.slice(19, 25), 0].map((size, index) =>
      Buffer.concat([Buffer.from(size ? `${index}` : ''), noise.subarray(0, size)]),
    );
    const input = Buffer.concat(blobs.flatMap((each) => [Buffer.from(`blob\ndata ${each.length}\n`), each]));
    await mustRun('git', ['fast-import', '--quiet'], { cwd, input });
    const [name] = filesUnder(cwd).filter((file) => file.endsWith('.pack'));
    const pack = readFileSync(join(cwd, name));

    expect(withIndexed([pack], listObjects, { format })).toEqual(await objectsIn(cwd));
    expect(() => withIndexed([pack.subarray(0, -100)], listObjects, { format })).toThrow(/truncated/);
  });

  test('a thin pack needs the pack that holds its bases', async () => {
    const old = await gitPack(histories.sha1, ['main~20']);
    const thin = await gitPack(histories.sha1, ['^main~20'], '--all', '--thin', '--delta-base-offset');
    expect(() => withIndexed([thin], listObjects)).toThrow(
      /missing object [0-9a-f]{40}, the base of a delta/,
    );
    expect(withIndexed([old, thin], listObjects)).toEqual(await objectsIn(histories.sha1));
  });

  test('a damaged pack with a fresh checksum is accepted exactly when git accepts it', async () => {
    const small = await generateHistory(tempDir(), { commits: 4, files: 1 });
    const pack = await gitPack(small, [], '--all', '--delta-base-offset');
    const headers = withIndexed([pack], ({ table }) =>
      Array.from({ length: table.rowCount }, (_, row) => table.offset(row)),
    );
    const nearHeader = fc
      .tuple(fc.constantFrom(4, 8, ...headers), fc.nat(4))
      .map(([start, more]) => start + more);
    await fc.assert(
      fc.asyncProperty(fc.oneof(nearHeader, fc.nat(pack.length - 21)), fc.nat(7), async (at, bit) => {
        const body = Buffer.from(pack.subarray(0, -20));
        body[at] ^= 1 << bit;
        expect(ourVerdict(withChecksum(body))).toEqual(await gitsVerdict(withChecksum(body)));
      }),
      { numRuns: 300 },
    );
  });

  test('a made-up delta gives the object that git gives, or is refused as git refuses it', async () => {
    const base = blob(Array.from({ length: 14_000 }, (_, index) => `${index},`).join(''));
    const copy = fc.tuple(fc.nat(base.bytes.length), fc.nat(300)).map(([start, size]) => ({
      bytes: [0xb7, start & 255, (start >> 8) & 255, start >> 16, size & 255, size >> 8],
      size: size || 0x10000,
    }));
    const insert = fc
      .uint8Array({ maxLength: 127 })
      .map((data) => ({ bytes: [data.length, ...data], size: data.length }));
    const noise = fc.uint8Array({ maxLength: 3 }).map((data) => ({ bytes: [...data], size: 0 }));
    const instruction = fc.oneof(
      { weight: 8, arbitrary: copy },
      { weight: 8, arbitrary: insert },
      { weight: 1, arbitrary: noise },
    );
    const error = fc.constantFrom(0, 0, 0, 0, 0, 0, 1);
    await fc.assert(
      fc.asyncProperty(
        fc.array(instruction, { maxLength: 5 }),
        error,
        error,
        fc.boolean(),
        async (steps, baseError, sizeError, spill) => {
          const size = steps.reduce((sum, step) => sum + step.size, sizeError);
          const bytes = Buffer.from([
            ...varint(base.bytes.length + baseError),
            ...varint(size),
            ...steps.flatMap((step) => step.bytes),
          ]);
          const pack = packOf([{ bytes, baseOid: base.oid }, base]);
          expect(ourVerdict(pack, spill ? { memoryLimit: 4 } : {})).toEqual(await gitsVerdict(pack));
        },
      ),
      { numRuns: 200 },
    );
  });
});

describe('hand-made packs', () => {
  const base = blob('base');
  const delta = appendDelta(base, ' and more');
  const sound = packOf([base, delta]);

  test('deltas may come before their bases', () => {
    const second = appendDelta(blob('base and more'), '!');
    const read = (reader) => reader.readBuffer(reader.table.find(second.oid)).toString();
    expect(withIndexed([packOf([second, delta, base])], read)).toBe('base and more!');
  });

  test('a pack cut off anywhere is called truncated', () => {
    for (let length = 0; length < sound.length; length++) {
      expect(() => withIndexed([sound.subarray(0, length)], listObjects)).toThrow('truncated');
    }
  });

  test.each([
    [
      'a wrong checksum',
      Buffer.concat([sound.subarray(0, -20), Buffer.alloc(20)]),
      'checksum does not match',
    ],
    ['bytes after the checksum', Buffer.concat([sound, Buffer.from('x')]), 'extra bytes'],
    ['four billion objects claimed', packOf([base], 0xffffffff), '--max-objects'],
    ['a million objects claimed', packOf([base], 1e6), 'ends after 1 of 1000000 objects'],
    ['a petabyte claimed for an object', packOf([{ ...base, size: 2 ** 50 }]), '--max-object-size'],
    ['a gigabyte claimed for an object', packOf([{ ...base, size: 1e9 }]), 'not of the size'],
    ['more data than claimed', packOf([{ ...blob('x'.repeat(1e6)), size: 3 }]), 'not of the size'],
    [
      'a delta that is too short for git',
      packOf([base, { bytes: Buffer.of(4, 0), baseOid: base.oid }]),
      'its delta is malformed',
    ],
    ['a delta on itself', packOf([{ ...delta, baseOid: delta.oid }]), 'the base of a delta'],
  ])('%s is refused', (_, pack, message) => {
    expect(() => withIndexed([pack], listObjects)).toThrow(message);
  });

  test('an object that has the id of a different, stored one is refused', () => {
    // No collision of git objects is public, so the stored object is given the other's id by hand.
    const forged = blob('forged');
    const collide = (reader) => {
      const placement = reader.table.placement(0);
      reader.table.truncate(0);
      reader.table.beginPack();
      reader.table.identify(reader.table.addEntry(placement), 'blob', 4, Buffer.from(forged.oid, 'hex'));
      indexPack(reader);
    };
    expect(() => withIndexed([packOf([base]), packOf([forged])], collide)).toThrow('hash collision');
  });

  test('a later copy of an object never shadows the first', () => {
    const packOfFound = ({ table }) => table.pack(table.find(base.oid));
    expect(withIndexed([packOf([base]), sound], packOfFound)).toBe(0);
  });
});

test('entry headers carry sizes and distances beyond 32 bits', () => {
  fc.assert(
    fc.property(fc.maxSafeNat(), fc.maxSafeNat(), (size, distance) => {
      const header = { kind: 'offset-delta', size, distance };
      const bytes = encodeEntryHeader(header);
      expect(decodeEntryHeader(bytes, 20)).toEqual({ header, length: bytes.length });
    }),
  );
});

test('this Node passes the self-check of the fast inflater', () => {
  expect(createInflater().toString()).toBe(createHandleInflater().toString());
});

test.each([
  ['handle', createHandleInflater()],
  ['public API', inflateInMemory],
])("zlib's %s reads a stream that reaches beyond the window in its header, as git does", (_, inflate) => {
  const data = Buffer.alloc(40_000, randomBytes(1000));
  const stream = deflateSync(data);
  // A window of 256 bytes.
  stream.writeUInt16BE(0x081d);
  const bytes = Buffer.concat([stream, Buffer.from('next entry')]);
  const source = { length: bytes.length, peek: (offset) => bytes.subarray(offset, offset + 100) };
  const chunks = [];
  expect(inflate(source, 0, data.length, (chunk) => chunks.push(Buffer.from(chunk)))).toBe(stream.length);
  expect(Buffer.concat(chunks).equals(data)).toBe(true);
});

test('a file deflated in pieces is one valid zlib stream', () => {
  const bytes = Buffer.concat([randomBytes(1_500_000), Buffer.alloc(1_500_000, 0xff)]);
  const file = FileSink.spill(tempDir(), (sink) => sink.append(bytes, 0, bytes.length));
  expect(inflateSync(Buffer.concat([...deflate(file)])).equals(bytes)).toBe(true);
  file.close();
});
