// The other end of a Survey. It is CommonJS with no imports of ours, since it has to start quickly.
const fs: typeof import('node:fs') = require('node:fs');
const threads: typeof import('node:worker_threads') = require('node:worker_threads');

export interface SurveyTask {
  readonly root: string;
  /** With NULs between them. */
  readonly paths: string;
  /** Those of a file that is absent stay zero. */
  readonly stats: Float64Array;
  /** How far up the other thread has come, and how far down this one. */
  readonly fronts: Int32Array;
}

const { root, paths, stats, fronts }: SurveyTask = threads.workerData;
const list = paths.split('\0');
for (let place = list.length - 1; place > Atomics.load(fronts, 0); place--) {
  const path = `${root}/${list[place]}`;
  const now = fs.lstatSync(/[\x80-\xff]/.test(path) ? Buffer.from(path, 'latin1') : path, {
    throwIfNoEntry: false,
  });
  if (now) stats.set([now.mode, now.size, now.ino, now.mtimeMs, now.ctimeMs], 5 * place);
  Atomics.store(fronts, 1, place);
}
