import { readFileSync } from 'node:fs';
import { join, normalize } from 'node:path';
import { expect, test } from 'vitest';
import { filesUnder } from './support/suites.js';

/** Top first. Biome's noImportCycles rule covers imports along a row. */
const ROWS = [
  ['index', 'library'],
  ['cli'],
  ['server'],
  ['web', 'hub', 'client'],
  ['protocol', 'maintenance'],
  ['lfs'],
  ['repo', 'accounts'],
  ['store'],
  ['xet'],
  ['git'],
  ['errors', 'limits', 'text', 'times', 'units', 'version', 'waiting'],
];

const rowOf = (path) => ROWS.findIndex((row) => row.includes(path.split(/[/.]/)[0]));

const imports = filesUnder('src').flatMap((file) =>
  [...readFileSync(join('src', file), 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].map(([, target]) => ({
    file,
    target,
  })),
);

test('every folder of the source has its row', () => {
  expect(filesUnder('src').filter((file) => rowOf(file) < 0)).toEqual([]);
});

test('imports point down the rows, or along one', () => {
  const local = imports.filter(({ target }) => target.startsWith('.'));
  expect(local.length).toBeGreaterThan(100);
  expect(
    local.filter(({ file, target }) => rowOf(normalize(join(file, '..', target))) < rowOf(file)),
  ).toEqual([]);
});

test('the product starts no process', () => {
  expect(imports.filter(({ target }) => target.includes('child_process'))).toEqual([]);
});
