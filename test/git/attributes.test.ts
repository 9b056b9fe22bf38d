import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AttributeRules } from '../../src/git/attributes/attributes.js';
import { compileWildcard } from '../../src/git/attributes/wildmatch.js';
import { git, mustRun } from '../support/git.js';
import { describeWith, tempDir } from '../support/suites.js';

const PATHS = [
  'a',
  'b',
  'ab',
  'a b',
  'A1',
  ']',
  '-',
  '*',
  'a/a',
  'a/b',
  'a/ab',
  'b/a',
  'a/a/b',
  'a/b/a',
  'b/a/b/a',
];
const NAMES = ['x', 'y', 'text', 'macro'];

const piece = fc.constantFrom(
  ...'aab/**?-]',
  '**',
  '/**/',
  '[ab]',
  '[!a]',
  '[a-b]',
  '[]a]',
  '[[:upper:]]',
  '[[:digit:]-]',
  '[',
  '\\*',
  '\\',
);
const pattern = fc.oneof(
  { weight: 9, arbitrary: fc.array(piece, { minLength: 1, maxLength: 3 }).map((pieces) => pieces.join('')) },
  { weight: 2, arbitrary: fc.constantFrom('"a b"', '"\\141"', '[attr]macro', '#a', '!a') },
);
const assignment = fc.constantFrom(
  'x',
  '-x',
  '!x',
  'x=1',
  'y',
  'y=2',
  'binary',
  'text',
  'macro',
  '-macro',
  'b@d',
);
const line = fc
  .tuple(pattern, fc.array(assignment, { minLength: 1, maxLength: 3 }))
  .map((parts) => parts.flat().join(' '));
const file = fc
  .tuple(
    fc.constantFrom('', '\ufeff'),
    fc.array(line, { maxLength: 6 }),
    fc.constantFrom('\n', '\r\n', ' \n\t'),
  )
  .map(([mark, lines, ending]) => Buffer.from(mark + lines.join(ending)));

describeWith('git')('.gitattributes', () => {
  test('gives each path the attributes that git check-attr gives it', async () => {
    const cwd = tempDir();
    await git(cwd, 'init');
    mkdirSync(join(cwd, 'a'));
    await fc.assert(
      fc.asyncProperty(file, file, async (top, inner) => {
        writeFileSync(join(cwd, '.gitattributes'), top);
        writeFileSync(join(cwd, 'a/.gitattributes'), inner);
        const { stdout } = await mustRun('git', ['check-attr', ...NAMES, '--', ...PATHS], { cwd });

        const outer = new AttributeRules().within('', top);
        const ours = PATHS.flatMap((path) => {
          const found = (path.startsWith('a/') ? outer.within('a/', inner) : outer).of(path, false);
          const show = (state) =>
            state === true ? 'set' : state === false ? 'unset' : (state ?? 'unspecified');
          return NAMES.map((name) => `${path}: ${name}: ${show(found.get(name))}`);
        });
        expect(ours).toEqual(stdout.split('\n'));
      }),
      { numRuns: 600 },
    );
  });
});

test('a pattern that would make a regular expression backtrack for ever is answered', () => {
  expect(compileWildcard(`${'*a'.repeat(200)}b`, true)('a'.repeat(1000))).toBe(false);
});
