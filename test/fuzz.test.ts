// Keeps the fuzzer working. `npm run fuzz` runs it in earnest, and also measures time and memory.
import { expect, test } from 'vitest';
import { shrink } from '../fuzz/shrink.js';
import { inputOf, TARGETS } from '../fuzz/targets.js';
import { tempDir } from './support/suites.js';

const INPUTS = 80;

test.each(Object.keys(TARGETS))(
  '%s has no finding, and accepts a fair share of its inputs',
  async (target) => {
    const scratch = tempDir();
    let accepted = 0;
    for (let number = 0; number < INPUTS; number++) {
      if (await TARGETS[target].check(inputOf(target, 1, number), scratch)) accepted++;
    }
    expect(accepted).toBeGreaterThan(INPUTS / 10);
  },
);

test('a seed and a number always give the same input', () => {
  expect(inputOf('pack', 1, 7)).toEqual(inputOf('pack', 1, 7));
  expect(inputOf('pack', 2, 7)).not.toEqual(inputOf('pack', 1, 7));
});

test('an input is cut down to what makes it fail', async () => {
  const input = { size: 3, parts: ['sound', 'a bad one', 'sound'].map((text) => Buffer.from(text)) };
  const fails = ({ parts }) => parts.some((part) => part.includes('bad'));
  expect(await shrink(input, fails, Infinity)).toEqual({ size: 3, parts: [Buffer.from('bad')] });
});
