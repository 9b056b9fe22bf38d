import fc from 'fast-check';
import { expect, test } from 'vitest';
import { applyUpdates } from '../../src/repo/ref-rules.js';
import { RefTable } from '../../src/repo/ref-table.js';

const X = '1'.repeat(40);
const create = (name) => ({ name: `refs/heads/${name}`, old: null, new: X });
const remove = (name) => ({ name: `refs/heads/${name}`, old: X, new: null });
const having = (...names) =>
  applyUpdates({ refs: new RefTable(), head: 'refs/heads/main' }, names.map(create), false);

test('a table of snapshot and changes behaves as one sorted map', () => {
  const name = fc.string({ unit: fc.constantFrom('a', '/', '\xff'), minLength: 1, maxLength: 3 });
  const record = fc.record({ name, oid: fc.constantFrom('x', 'y', undefined) });
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.array(record), fc.boolean())), name, (steps, probe) => {
      let table = new RefTable();
      const model = new Map();
      for (const [records, flatten] of steps) {
        table = flatten ? table.with(records).flatten() : table.with(records);
        for (const each of records) model.set(each.name, each);
      }
      const live = [...model.keys()]
        .sort()
        .map((key) => model.get(key))
        .filter((each) => each.oid);
      expect([...table.list()]).toEqual(live);
      expect([...table.list(probe)]).toEqual(live.filter((each) => each.name.startsWith(probe)));
      expect(table.get(probe)).toEqual(live.find((each) => each.name === probe));
    }),
  );
});

test.each([
  ['under an existing ref', ['a'], [create('a/b')], ['a/b']],
  ['over an existing ref', ['a/b/c'], [create('a')], ['a']],
  ['under a ref of the same push', [], [create('a'), create('a/b')], ['a/b']],
  ['over a ref of the same push', [], [create('a/b'), create('a')], ['a']],
  ['beside a ref with the same beginning', ['a', 'a.b/c'], [create('ab/c'), create('a-')], []],
  ['under a ref that the same push deletes', ['a'], [create('a/b'), remove('a')], []],
  ['twice in one push', [], [create('a'), create('a')], ['a']],
])('creating a ref %s', (_, existing, updates, refused) => {
  const { refusals } = applyUpdates(having('main', ...existing), updates, false);
  expect([...refusals.keys()]).toEqual(refused.map((name) => `refs/heads/${name}`));
});

test.each([
  [['trunk'], 'trunk'],
  [['zeta', 'alpha'], 'zeta'],
  [['dev', 'master'], 'master'],
  [['dev', 'master', 'main'], 'main'],
])('after a first push of %j, HEAD is %s', (names, head) => {
  expect(having(...names).head).toBe(`refs/heads/${head}`);
});

test('HEAD stays where it is once its branch exists', () => {
  expect(applyUpdates(having('trunk'), [create('main')], false).head).toBe('refs/heads/trunk');
});
