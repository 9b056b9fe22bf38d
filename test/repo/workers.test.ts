import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { WorkerPool } from '../../src/repo/jobs/pool.js';
import { run } from '../support/git.js';
import { blob, packOf, varint } from '../support/packs.js';
import { tempDir } from '../support/suites.js';

test('ending a worker thread that is still loading never ends the process', async () => {
  expect(await run(process.execPath, ['test/support/end-workers.cjs'])).toMatchObject({
    code: 0,
    stdout: 'survived',
  });
});

test('a job that is stopped ends by itself, in the middle of a delta too, and its thread serves the next', async () => {
  const [pool, folder, base] = [new WorkerPool(), tempDir(), blob(Buffer.alloc(0x10000))];
  // Each byte 0x80 copies the whole base: 13 GB in all.
  const bytes = Buffer.concat([
    Buffer.from([...varint(0x10000), ...varint(0x10000 * 200_000)]),
    Buffer.alloc(200_000, 0x80),
  ]);
  const ingest = (name, entries, signal) => {
    writeFileSync(join(folder, name), packOf(entries));
    const input = { incoming: { path: join(folder, name) }, folder, tips: [], moves: [] };
    return pool.run('ingest', { format: 'sha1', packs: [], spillDirectory: folder }, input, signal);
  };
  const [never, stop] = [new AbortController().signal, new AbortController()];
  await ingest('warm', [base], never);
  const stopped = expect(
    ingest('endless', [base, { baseOid: base.oid, bytes }], stop.signal),
  ).rejects.toThrow('the job was stopped');
  await sleep(50).then(() => stop.abort());
  await stopped;
  expect(await ingest('next', [base], never)).toHaveProperty('output');
  await pool.close();
});
