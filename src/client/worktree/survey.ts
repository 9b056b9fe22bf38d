// Finds the entries whose files may have changed. Nearly all the time goes on lstat, so in a large work tree a second
// thread begins at the other end. Nobody waits for it: what it has not reached is done here.
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { FLAGS, type IndexEntry } from '../../git/dircache.js';
import type { Pathspec } from '../../git/pathspec.js';
import type { FileStat } from './stat.js';
import type { SurveyTask } from './survey-thread.cjs';
import type { WorkTree } from './work-tree.js';

const WORTH_A_THREAD = 15_000;
const FIELDS = 5;

export class Survey {
  readonly #tree: WorkTree;
  readonly #entries: readonly IndexEntry[];
  readonly #task: SurveyTask | undefined;

  /** Paths in conflict are left out, and so are those that git has been told not to look at. */
  constructor(tree: WorkTree, pathspec: Pathspec) {
    this.#tree = tree;
    this.#entries = tree.index.entries.filter(
      ({ path, stage, flags }) =>
        pathspec.matches(path) && stage === 0 && !(flags & (FLAGS.assumeValid | FLAGS.skipWorktree)),
    );
    const count = this.#entries.length;
    if (count < WORTH_A_THREAD) return;
    this.#task = {
      root: tree.root,
      paths: this.#entries.map(({ path }) => path).join('\0'),
      stats: new Float64Array(new SharedArrayBuffer(8 * FIELDS * count)),
      fronts: new Int32Array(new SharedArrayBuffer(8)),
    };
    this.#task.fronts[1] = count;
    const path = createRequire(import.meta.url).resolve('#survey-thread');
    new Worker(path, { workerData: this.#task, execArgv: [] }).on('error', () => {}).unref();
  }

  suspects(): IndexEntry[] {
    const tree = this.#tree;
    return this.#entries.filter((entry, place) => {
      const found = this.#foundAt(place);
      return !(found
        ? tree.isInFolder(entry.path) && tree.looksUnchanged(entry, found)
        : tree.looksUnchanged(entry));
    });
  }

  #foundAt(place: number): FileStat | undefined {
    if (!this.#task) return undefined;
    const { stats, fronts } = this.#task;
    Atomics.store(fronts, 0, place);
    if (place < Atomics.load(fronts, 1)) return undefined;
    const field = (offset: number) => stats[FIELDS * place + offset] ?? 0;
    return { mode: field(0), size: field(1), ino: field(2), mtimeMs: field(3), ctimeMs: field(4) };
  }
}
