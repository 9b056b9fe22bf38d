import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fromText } from '../../src/git/byte-string.js';
import { isValidRefName } from '../../src/git/ref-name.js';
import { tryGit } from '../support/git.js';
import { describeWith } from '../support/suites.js';

describeWith('git')('ref names', () => {
  test('a name is valid exactly when git check-ref-format says so', async () => {
    const piece = fc.oneof(
      { weight: 6, arbitrary: fc.constantFrom('a', 'b/', 'é', '/c', '.d', '@', '{', '-') },
      { weight: 1, arbitrary: fc.constantFrom(...' ~^:?*[]\\\x01\x7f\n./', '.lock', '@{', '..') },
    );
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom('r', 'refs/', '/', '.'),
        fc.array(piece, { maxLength: 5 }),
        async (start, pieces) => {
          const name = start + pieces.join('');
          expect(isValidRefName(fromText(name))).toBe(
            (await tryGit('.', 'check-ref-format', name)).code === 0,
          );
        },
      ),
      { numRuns: 600 },
    );
  });
});
