import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { mustRun } from './git.js';
import { freePort } from './ports.js';

const SCRIPT = join(import.meta.dirname, '../../scripts/s3-server');

/** Starts Ceph, unless it is running in this folder. Returns the variables that lead to it. */
export async function startS3(folder) {
  const port = existsSync(join(folder, 'port')) ? [] : [String(await freePort())];
  const { stdout } = await mustRun('bash', [SCRIPT, 'start', folder, ...port]);
  return Object.fromEntries(stdout.split('\n').map((line) => line.replace('export ', '').split('=')));
}

export async function stopS3(folder) {
  await mustRun('bash', [SCRIPT, 'stop', folder]);
}
