// Adds one to a counter in a folder store, over and over, and prints each value that was acknowledged.
import { writeSync } from 'node:fs';
import { openStore } from '../../dist/store/open.js';

const store = await openStore(process.argv[2]);
for (const deadline = Date.now() + 60_000; Date.now() < deadline; ) {
  const stored = await store.read('counter');
  const next = Number(stored?.bytes ?? 0) + 1;
  try {
    await store.swap('counter', Buffer.from(`${next}`), stored?.version ?? null);
    writeSync(1, `${next}\n`);
  } catch (error) {
    if (error.code !== 'conflict') throw error;
  }
}
