import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BufferSink } from '../../src/git/io/content.js';
import { applyDelta, deltaResultSize } from '../../src/git/pack/delta.js';
import { encodeDelta } from '../../src/git/pack/delta-encode.js';

function roundTrip(base, target) {
  const delta = encodeDelta(base, target, Infinity);
  if (target.length === 0 && !delta) return 0;
  const result = new BufferSink(Buffer.alloc(deltaResultSize(delta)));
  applyDelta(base, delta, result);
  expect(result.buffer.equals(target)).toBe(true);
  return delta.length;
}

test('a delta gives its target, whatever was cut, moved, repeated or added', () => {
  const pieces = fc.array(fc.uint8Array({ maxLength: 300, max: 3, size: 'max' }), {
    minLength: 1,
    maxLength: 8,
  });
  const order = fc.array(fc.nat(), { maxLength: 12 });
  fc.assert(
    fc.property(pieces, order, order, (all, ...orders) => {
      roundTrip(...orders.map((each) => Buffer.concat(each.map((index) => all[index % all.length]))));
    }),
    { numRuns: 2000 },
  );
});

test('its size follows the edit, and not the object', () => {
  const [a, b, c] = [randomBytes(300_000), randomBytes(70_001), randomBytes(5000)];
  const base = Buffer.concat([a, b, c]);
  expect(roundTrip(base, base)).toBeLessThan(30);
  expect(roundTrip(base, Buffer.concat([c, Buffer.from('new'), a, c, b.subarray(7)]))).toBeLessThan(80);
  expect(
    roundTrip(Buffer.alloc(1e6), Buffer.concat([b.subarray(0, 9), Buffer.alloc(2e6), c.subarray(0, 9)])),
  ).toBeLessThan(200);
});

test('one that would be too large is given up', () => {
  expect(encodeDelta(randomBytes(10_000), randomBytes(10_000), 5000)).toBeUndefined();
});
