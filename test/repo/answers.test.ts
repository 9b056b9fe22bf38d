import { expect, test, vi } from 'vitest';
import { Answers } from '../../src/repo/answers.js';

const NEVER = new AbortController().signal;
const itself = (value) => value;

/** A computation that ends when it is told to. */
function pending(bytes = 1) {
  const work = { dispose: vi.fn() };
  work.compute = vi.fn((signal) => {
    work.signal = signal;
    return new Promise((resolve, reject) => {
      work.finish = () => resolve({ value: 'answer', bytes, dispose: work.dispose });
      work.fail = reject;
      signal.addEventListener('abort', () => reject(signal.reason));
    });
  });
  return work;
}

test('equal questions share one computation, which outlives the one who began it, and is then kept', async () => {
  const [answers, work, first] = [new Answers({ count: 2, bytes: 10 }), pending(), new AbortController()];
  const asked = [first.signal, NEVER].map((signal) => answers.use('key', signal, work.compute, itself));
  first.abort(new Error('gone'));
  await expect(asked[0]).rejects.toThrow('gone');
  work.finish();
  expect([await asked[1], await answers.use('key', NEVER, work.compute, itself)]).toEqual([
    'answer',
    'answer',
  ]);
  expect(work.compute).toHaveBeenCalledOnce();
});

test('a computation stops when the last who want it have gone', async () => {
  const [answers, work, only] = [new Answers({ count: 2, bytes: 10 }), pending(), new AbortController()];
  const asked = answers.use('key', only.signal, work.compute, itself);
  only.abort(new Error('gone'));
  await expect(asked).rejects.toThrow('gone');
  expect(work.signal.aborted).toBe(true);
});

test('a failure is not kept, and nor is an answer whose use has failed', async () => {
  const [answers, work] = [new Answers({ count: 2, bytes: 10 }), pending()];
  const failing = answers.use('key', NEVER, work.compute, itself);
  work.fail(new Error('no store'));
  await expect(failing).rejects.toThrow('no store');
  const unusable = answers.use('key', NEVER, work.compute, () => Promise.reject(new Error('bad disk')));
  work.finish();
  await expect(unusable).rejects.toThrow('bad disk');
  expect([work.compute.mock.calls.length, work.dispose.mock.calls.length]).toEqual([2, 1]);
});

test.each([1, 100])(
  'an answer of %i bytes is disposed of once, and never while it is in use',
  async (bytes) => {
    const [answers, work] = [new Answers({ count: 2, bytes: 10 }), pending(bytes)];
    const use = () =>
      answers.use('key', NEVER, work.compute, async () => {
        await null;
        answers.clear();
        expect(work.dispose).not.toHaveBeenCalled();
      });
    const uses = [use(), use()];
    work.finish();
    await Promise.all(uses);
    answers.clear();
    expect(work.dispose).toHaveBeenCalledOnce();
  },
);
