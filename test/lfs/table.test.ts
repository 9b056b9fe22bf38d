import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NO_LFS_OBJECTS } from '../../src/repo/documents.js';
import { LfsSegment } from '../../src/repo/lfs-segment.js';
import { LfsFiles } from '../../src/repo/lfs-table.js';
import { openStore } from '../../src/store/open.js';
import { tempDir } from '../support/suites.js';

const ID = 'c'.repeat(32);
const TIME = '2030-01-31T00:00:00.000Z';
/** Many share their first bytes. */
const oidOf = (number) => `${number % 7}`.padStart(8, 'f') + number.toString(16).padStart(56, '0');

test('a table says what a plain map would, through any spills, in few segments', async () => {
  const store = await openStore(join(tempDir(), 'store'));
  const change = fc.record({
    number: fc.nat(1500),
    collected: fc.constantFrom(undefined, undefined, undefined, 2),
  });
  const batches = fc.array(fc.array(change, { maxLength: 150, size: 'max' }), { maxLength: 25, size: 'max' });
  await fc.assert(
    fc.asyncProperty(batches, async (all) => {
      const [files, model] = [new LfsFiles(store), new Map()];
      let lfs = NO_LFS_OBJECTS;
      for (const batch of all) {
        const records = batch.map(({ number, collected }) => ({
          oid: oidOf(number),
          size: number * 3e9,
          time: TIME,
          collected,
        }));
        for (const record of records) model.set(record.oid, record);
        lfs = await files.spill(ID, (await files.tableOf({ id: ID, lfs })).with(records));
      }
      const table = await new LfsFiles(store).tableOf({ id: ID, lfs });
      const oids = Array.from({ length: 1501 }, (_, number) => oidOf(number));
      expect(oids.map((oid) => table.find(oid))).toEqual(oids.map((oid) => model.get(oid)));
      expect(lfs.bytes).toBe(
        [...model.values()].reduce((sum, { size, collected }) => sum + (collected ? 0 : size), 0),
      );
      expect(lfs.segments.length).toBeLessThanOrEqual(5);
    }),
    { numRuns: 20 },
  );
});

test('a segment that is cut short, or of a later format, is refused', () => {
  const { bytes } = LfsSegment.of([{ oid: oidOf(1), size: 1, time: TIME }]);
  expect(() => LfsSegment.decode('key', bytes.subarray(0, -1), 1)).toThrow('is not a list of 1 LFS objects');
  bytes[7] = 2;
  expect(() => LfsSegment.decode('key', bytes, 1)).toThrow('upgrade gitpail');
});
