import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, statfsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { CLEAN_ENV } from './git.js';
import { tempDir } from './suites.js';

/**
 * A real file system of 16 MiB, until the test ends. Mounted in a user namespace, it needs no root and goes with
 * the process that holds it. Where the system allows no such mount, this calls `skip`.
 */
export async function smallDisk(skip) {
  const mountPoint = tempDir();
  const script = 'mount -t tmpfs -o size=16m tmpfs "$0" && echo mounted && read -r _';
  const holder = spawn('unshare', ['--user', '--map-root-user', '--mount', 'sh', '-c', script, mountPoint], {
    env: CLEAN_ENV,
  });
  const ended = Promise.all([holder.stderr.toArray(), once(holder, 'close')]).then(
    ([stderr]) => stderr.join('').trim(),
    String,
  );
  const refusal = await Promise.race([once(holder.stdout, 'data').then(() => undefined), ended]);
  if (refusal !== undefined) skip(`cannot mount a tmpfs: ${refusal}`);
  onTestFinished(() => {
    holder.stdin.end();
    return ended;
  });

  const root = join(`/proc/${holder.pid}/root`, mountPoint);
  const filler = join(root, 'filler');
  return {
    path: join(root, 'gitpail'),
    /** Takes all the room that there is, but for so many bytes. */
    fill(bytesLeft = 0) {
      const { bavail, bsize } = statfsSync(root);
      writeFileSync(filler, Buffer.alloc(bavail * bsize - bytesLeft), { flag: 'a' });
    },
    free: () => rmSync(filler),
  };
}
