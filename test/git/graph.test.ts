import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { appendGraph, encodeGraph } from '../../src/git/graph/graph-file.js';
import { linkPack } from '../../src/git/graph/links.js';
import { ObjectTable } from '../../src/git/graph/object-table.js';
import { reach } from '../../src/git/graph/walk.js';
import { reachByLandmark } from '../../src/repo/jobs/landmarks.js';
import { git } from '../support/git.js';
import { generateHistory } from '../support/history.js';
import { withIndexed } from '../support/indexed.js';
import { blob, commit, gitPack, packOf, snapshot, tree, withChecksum } from '../support/packs.js';
import { describeWith, tempDir } from '../support/suites.js';

const reachedFrom = ({ table }, oid) =>
  [...reach({ table }, [table.find(oid)])].map((row) => table.oid(row)).sort();

/** Links the packs, and returns a table made from their graph files alone. */
function throughGraphFiles(reader) {
  const table = new ObjectTable('sha1');
  for (let pack = 0; pack < reader.table.packCount; pack++) {
    expect(linkPack(reader, pack)).toEqual(new Map());
    appendGraph(table, encodeGraph(reader.table, pack, reader.table.rowsOf(pack).first));
  }
  return { table };
}

describeWith('git')('links', () => {
  test('any commit or tag reaches exactly the objects that git rev-list finds', async () => {
    await fc.assert(
      fc.asyncProperty(fc.nat(), fc.integer({ min: 2, max: 40 }), async (seed, files) => {
        const history = await generateHistory(tempDir(), { commits: 80, seed, files });
        const packs = [await gitPack(history, ['main~10']), await gitPack(history, ['^main~10'], '--all')];
        const loaded = withIndexed(packs, throughGraphFiles);
        for (const oid of (await git(history, 'rev-parse', '--all', 'main~1', 'main~10', 'main~15')).split(
          '\n',
        )) {
          const expected = await git(history, 'rev-list', '--objects', '--no-object-names', oid);
          expect(reachedFrom(loaded, oid)).toEqual(expected.split('\n').sort());
        }
      }),
      { numRuns: 15 },
    );
  });

  test('a landmark shortens the walk and changes no answer, even once its pack has been replaced', async () => {
    const history = await generateHistory(tempDir(), { commits: 1000, files: 20 });
    const pack = (...args) => gitPack(history, ...args);
    const layouts = {
      first: [await pack(['main~500']), await pack(['^main~500'], '--all')],
      second: [
        await pack(['main~500']),
        await pack(['^main~500', 'main~200']),
        await pack(['^main~200'], '--all'),
      ],
    };
    const table = new ObjectTable('sha1');
    const walked = vi.spyOn(table, 'linkCount');
    for (const [layout, packs] of Object.entries(layouts)) {
      withIndexed(packs, (reader) => {
        table.truncate(0);
        for (const index of packs.keys()) {
          linkPack(reader, index);
          appendGraph(table, encodeGraph(reader.table, index, reader.table.rowsOf(index).first));
        }
      });
      const packIds = packs.map((_, index) => (index > 0 ? `${layout} ${index}` : 'base'));
      const costs = [];
      for (const names of [
        ['main~1'],
        ['main~1'],
        ['main~50', 'main'],
        ['main~400'],
        ['main~550', '--tags'],
      ]) {
        const tips = (await git(history, 'rev-parse', ...names)).split('\n').map((oid) => table.find(oid));
        const expected = await git(history, 'rev-list', '--objects', '--no-object-names', ...names);
        walked.mockClear();
        const rows = reachByLandmark({ table, reader: { table }, packIds }, tips);
        expect([...rows].map((row) => table.oid(row)).sort()).toEqual(expected.split('\n').sort());
        costs.push(walked.mock.calls.length);
      }
      expect(costs[1]).toBeLessThan(costs[0]);
    }
  });
});

describe('odd trees', () => {
  test('entries out of order, repeated, or changing between file and folder lose no link', () => {
    const entry = fc.tuple(fc.constantFrom('a', 'a.b', 'a0', 'b'), fc.nat(3), fc.boolean());
    fc.assert(
      fc.property(fc.array(fc.array(entry, { maxLength: 5 }), { minLength: 1, maxLength: 5 }), (versions) => {
        const objects = new Map();
        const add = (object) => objects.set(object.oid, object).get(object.oid);
        const commits = [];
        for (const entries of versions) {
          const listed = entries.map(([name, content, isFolder]) => {
            const file = add(blob(`${content}`));
            return isFolder ? [40000, name, add(tree([100644, name, file]))] : [100644, name, file];
          });
          commits.push(add(commit(add(tree(...listed)), ...commits.slice(-3))));
        }
        const loaded = withIndexed([packOf([...objects.values()])], throughGraphFiles);
        expect(reachedFrom(loaded, commits.at(-1).oid)).toEqual([...objects.keys()].sort());
      }),
      { numRuns: 300 },
    );
  });

  test('a folder is not taken for the file of a parent that has its name and a slash', () => {
    const file = blob('x');
    const [before, folder] = [tree([100644, 'a/b', file]), tree([100644, 'b', file])];
    const after = tree([40000, 'a', folder]);
    const parent = commit(before);
    const objects = [commit(after, parent), parent, after, before, folder, file];
    expect(reachedFrom(withIndexed([packOf(objects)], throughGraphFiles), objects[0].oid)).toEqual(
      objects.map(({ oid }) => oid).sort(),
    );
  });

  test('a tree that names one subtree 2^60 times over is walked once', () => {
    const levels = [tree([100644, 'file', blob('x')])];
    while (levels.length <= 60) levels.push(tree([40000, 'a', levels.at(-1)], [40000, 'b', levels.at(-1)]));
    const tip = commit(levels.at(-1));
    expect(
      reachedFrom(withIndexed([packOf([tip, blob('x'), ...levels])], throughGraphFiles), tip.oid),
    ).toHaveLength(63);
  });
});

describe('graph files', () => {
  const file = () =>
    withIndexed([packOf(snapshot('x').objects)], (reader) => {
      linkPack(reader, 0);
      return encodeGraph(reader.table, 0, 0);
    });

  test('any damaged byte is noticed', () => {
    const sound = file();
    for (let at = 0; at < sound.length; at++) {
      const damaged = Buffer.from(sound).fill(sound[at] ^ 1, at, at + 1);
      expect(() => appendGraph(new ObjectTable('sha1'), damaged)).toThrow('bad graph file');
    }
  });

  test('a base may come after its delta, but a chain of deltas must end', () => {
    const load = (...bases) => {
      const ids = bases.flatMap((_, position) => Array(20).fill(position));
      const rows = bases.flatMap((base) => (base < 0 ? [3, 9, 1, 1] : [3 | 8, 9, 1, 1, 4, base]));
      const table = new ObjectTable('sha1');
      appendGraph(
        table,
        withChecksum(Buffer.from([...Buffer.from('GPGF'), 1, 20, bases.length, 0, ...ids, ...rows])),
      );
      return bases.map((_, row) => table.base(row));
    };
    expect(load(2, 0, -1, 2)).toEqual([2, 0, -1, 2]);
    expect(() => load(0)).toThrow('a delta rests on itself');
    expect(() => load(-1, 2, 3, 2)).toThrow('a delta rests on itself');
  });

  test('a newer format is refused', () => {
    const newer = withChecksum(file().subarray(0, -20).fill(2, 4, 5));
    expect(() => appendGraph(new ObjectTable('sha1'), newer)).toThrow('format 2: upgrade gitpail');
  });
});

test('a table that is cut back forgets the dropped packs and no more', () => {
  const placement = { offset: 0, length: 0, headerLength: 0, dataSize: 0, base: -1, namesBaseById: false };
  const ids = Array.from({ length: 300 }, (_, index) => Buffer.from(blob(`${index}`).oid, 'hex'));
  const step = fc.record({ keep: fc.nat(4), add: fc.array(fc.nat(299), { maxLength: 120, size: 'max' }) });
  fc.assert(
    fc.property(fc.array(step), (steps) => {
      const table = new ObjectTable('sha1');
      let model = [];
      for (const { keep, add } of steps) {
        table.truncate(keep);
        table.beginPack();
        for (const index of add) table.identify(table.addEntry(placement), 'blob', 0, ids[index]);
        model = [...model.slice(0, keep), add];
      }
      expect(ids.map((id) => table.findId(id))).toEqual(ids.map((_, index) => model.flat().indexOf(index)));
    }),
  );
});
