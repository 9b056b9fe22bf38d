import { inject } from 'vitest';
import { mustRun, run } from './git.js';
import { CLI } from './server-process.js';
import { tempDir } from './suites.js';

/** Runs the operator's commands on a store. Each takes a line, which is split at its spaces. */
export function operatorOf(store) {
  const env = { ...inject('s3'), GITPAIL_STORE: store, GITPAIL_CACHE: tempDir() };
  const options = (more) => ({ ...more, env: { ...env, ...more?.env } });
  const text = async (line, more) =>
    (await mustRun(process.execPath, [CLI, ...line.split(' ')], options(more))).stdout;
  return {
    text,
    json: async (line, more) => JSON.parse(await text(`${line} --json`, more)),
    attempt: (line, more) => run(process.execPath, [CLI, ...line.split(' ')], options(more)),
  };
}
