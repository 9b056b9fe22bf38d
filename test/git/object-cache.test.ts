import { expect, test } from 'vitest';
import { Spares } from '../../src/git/io/spares.js';
import { ObjectCache } from '../../src/git/pack/object-cache.js';

const SIZE = 100_000;
const add = (cache, row, size = SIZE) => cache.add(row, size, (content) => content.fill(row));
const isAll = (content, value) => content.equals(Buffer.alloc(content.length, value));

function flood(cache, each = () => {}) {
  for (let row = 1000; row < 1600; row++) each(add(cache, row, row % 100 === 0 ? 3_000_000 : SIZE));
}

test('what is on loan is never overwritten, and once the loan has ended its memory is used again', () => {
  const cache = new ObjectCache(new Spares());
  const lent = add(cache, 1);
  cache.lend(1);
  flood(cache);
  expect([cache.get(1), isAll(lent, 1)]).toEqual([undefined, true]);

  const returned = add(cache, 2);
  cache.lend(2);
  cache.endLoans();
  flood(cache);
  expect(isAll(returned, 2)).toBe(false);
});

test('an object that keeps being used stays', () => {
  const cache = new ObjectCache(new Spares());
  add(cache, 1);
  flood(cache, () => expect(isAll(cache.get(1), 1)).toBe(true));
});
