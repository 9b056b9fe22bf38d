import { mkdir, mkdtemp, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { hasCode, isDiskFull } from '../errors.js';

const removeFolder = (path: string) => rm(path, { recursive: true, force: true });

/** Local disk space for work in progress, in a folder that is this process's own. */
export class Scratch {
  readonly directory: string;
  #lent = 0;
  readonly #roomMakers: (() => void)[] = [];

  private constructor(directory: string) {
    this.directory = directory;
  }

  /** Also clears away what dead processes left in `parent`. */
  static async open(parent: string): Promise<Scratch> {
    await mkdir(parent, { recursive: true, mode: 0o700 });
    for (const name of await readdir(parent)) {
      const pid = /^gitpail-(\d+)-/.exec(name)?.[1];
      if (pid && !isAnotherLiveProcess(Number(pid))) await removeFolder(join(parent, name));
    }
    return new Scratch(await mkdtemp(join(parent, `gitpail-${process.pid}-`)));
  }

  /** `makeRoom` is called whenever work fails for want of it. */
  onFull(makeRoom: () => void): void {
    this.#roomMakers.push(makeRoom);
  }

  /** Lends an empty folder, and removes it however `work` ends. */
  use<T>(work: (folder: string) => Promise<T>): Promise<T> {
    return this.reserve(async (folder) => {
      // The cache may have been wiped by hand.
      await mkdir(folder, { recursive: true, mode: 0o700 });
      return work(folder);
    });
  }

  /** The same, but it is for `work` to make the folder, if it needs one. */
  async reserve<T>(work: (folder: string) => Promise<T>): Promise<T> {
    const folder = join(this.directory, `work-${this.#lent++}`);
    try {
      return await work(folder);
    } catch (error) {
      if (isDiskFull(error)) for (const makeRoom of this.#roomMakers) makeRoom();
      throw error;
    } finally {
      // Litter is no reason to report a committed push as failed. It goes when the process does.
      await removeFolder(folder).catch(() => {});
    }
  }

  close(): Promise<void> {
    return removeFolder(this.directory);
  }
}

/** A restarted container has the same process id as before. */
function isAnotherLiveProcess(pid: number): boolean {
  try {
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return !hasCode(error, 'ESRCH');
  }
}
