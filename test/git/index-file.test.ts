import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodePackIndex, encodePackIndex } from '../../src/git/pack/index-file.js';
import { git, mustRun } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { withChecksum } from '../support/packs.js';
import { describeWith, filesUnder, tempDir } from '../support/suites.js';

function listing({ count, ids, offset, crc }) {
  const length = ids.length / count;
  return Array.from({ length: count }, (_, entry) => {
    const oid = ids.toString('hex', entry * length, (entry + 1) * length);
    return `${offset(entry)} ${oid} (${crc(entry).toString(16).padStart(8, '0')})`;
  });
}

async function showIndex(input, format = 'sha1') {
  const { stdout } = await mustRun('git', ['show-index', `--object-format=${format}`], { input });
  return stdout.split('\n').filter(Boolean);
}

describeWith('git')('pack index version 2', () => {
  test('git reads what we write, 64-bit offsets included, and so do we', async () => {
    const entry = fc.record({
      // Few distinct bytes, so that ids share long prefixes.
      id: fc.array(fc.constantFrom(0, 0, 0, 255), { minLength: 20, maxLength: 20 }).map(Buffer.from),
      offset: fc.oneof(fc.nat(), fc.maxSafeNat(), fc.constantFrom(2 ** 31 - 1, 2 ** 31, 2 ** 32)),
      crc: fc.integer({ min: 0, max: 2 ** 32 - 1 }),
    });
    await fc.assert(
      fc.asyncProperty(fc.uniqueArray(entry, { selector: ({ id }) => id.toString('hex') }), async (list) => {
        const entriesOf = (items) => ({
          count: items.length,
          ids: Buffer.concat(items.map(({ id }) => id)),
          offset: (index) => items[index].offset,
          crc: (index) => items[index].crc,
        });
        const file = encodePackIndex(entriesOf(list), Buffer.alloc(20), 'sha1');
        const expected = listing(entriesOf(list.toSorted((a, b) => a.id.compare(b.id))));
        expect(await showIndex(file)).toEqual(expected);
        expect(listing(decodePackIndex(file, 'sha1'))).toEqual(expected);
      }),
    );
  });

  test.each(['sha1', 'sha256'])('we read what git writes, with %s', async (format) => {
    const repository = await generateHistory(tempDir(), { commits: 30, format });
    const pack = filesUnder(repository).find((file) => file.endsWith('.pack'));
    // This has git use its table of large offsets from byte 2,000 on.
    await git(repository, 'index-pack', '--index-version=2,2000', '-o', 'large.idx', pack);
    const file = readFileSync(join(repository, 'large.idx'));
    expect(listing(decodePackIndex(file, format))).toEqual(await showIndex(file, format));

    file[2000] ^= 1;
    expect(() => decodePackIndex(file, format)).toThrow('corrupt');
  });
});

test('an offset too large to be exact is refused, not rounded', () => {
  const entries = { count: 1, ids: Buffer.alloc(20), offset: () => 2 ** 31, crc: () => 0 };
  const body = encodePackIndex(entries, Buffer.alloc(20), 'sha1').subarray(0, -20);
  body.writeBigUInt64BE(2n ** 53n + 1n, body.length - 28);
  expect(() => decodePackIndex(withChecksum(body), 'sha1').offset(0)).toThrow('corrupt');
});
