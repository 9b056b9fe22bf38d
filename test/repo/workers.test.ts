import { expect, test } from 'vitest';
import { run } from '../support/git.js';

test('ending a worker thread that is still loading never ends the process', async () => {
  expect(await run(process.execPath, ['test/support/end-workers.cjs'])).toMatchObject({
    code: 0,
    stdout: 'survived',
  });
});
