import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { fencedRename } from '../../src/store/folder/fenced-rename.js';
import { openStore } from '../../src/store/open.js';
import { tempDir } from '../support/suites.js';

test('processes that share a folder, and are killed at any moment, never both win a swap', async () => {
  const folder = tempDir();
  const acknowledged = [];
  function startWriter() {
    const child = spawn(process.execPath, ['test/support/counter-process.js', folder], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    child.stdout.on('data', (chunk) => acknowledged.push(...String(chunk).trim().split('\n').map(Number)));
    onTestFinished(() => void child.kill('SIGKILL'));
    const closed = once(child, 'close');
    return () => child.kill('SIGKILL') && closed;
  }

  const writers = [startWriter(), startWriter(), startWriter()];
  for (let kills = 0; kills < 8; kills++) {
    const goal = acknowledged.length + 40;
    await expect.poll(() => acknowledged.length).toBeGreaterThan(goal);
    await writers.shift()();
    writers.push(startWriter());
  }
  await Promise.all(writers.map((kill) => kill()));

  expect(new Set(acknowledged).size).toBe(acknowledged.length);
  expect(Number(readFileSync(join(folder, 'counter')))).toBeGreaterThanOrEqual(Math.max(...acknowledged));
});

test('a writer that stalls with the lock loses it, and cannot then overwrite its successor', async () => {
  const folder = tempDir();
  const target = join(folder, 'target');
  const write = (name, mayReplace) =>
    fencedRename({
      staging: join(folder, name),
      lock: join(folder, 'lock'),
      target,
      bytes: Buffer.from(name),
      mayReplace,
    });

  const stalled = write('stalled', async () => (await write('successor', async () => true)) === 'replaced');
  expect(await stalled).toBe('lock-broken');
  expect(readFileSync(target, 'utf8')).toBe('successor');
  expect(readdirSync(folder)).toEqual(['target']);
});

test('opening a store clears away old half-written files, but not those in progress', async () => {
  const folder = tempDir();
  await openStore(folder);
  for (const name of ['old', 'new']) writeFileSync(join(folder, '.staging', name), '');
  utimesSync(join(folder, '.staging/old'), 0, 0);
  await openStore(folder);
  expect(readdirSync(join(folder, '.staging'))).toEqual(['new']);
});
