import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import pLimit from 'p-limit';
import { Piscina } from 'piscina';
import { GitpailError } from '../../errors.js';
import { settlesWithin } from '../../waiting.js';
import type { JobInput, JobName, JobReply, JobResult, WorkspaceSpec } from './messages.js';

/** How long a job can keep another waiting for a core. */
const PATIENCE_MS = 500;

/**
 * The threads that index packs and walk graphs, so that the event loop never does.
 *
 * A job is asked to stop, and never terminated: Node aborts the whole process if it ends a thread at the
 * wrong moment, such as between making a zlib handle and initialising it.
 */
export class WorkerPool {
  /** Started by the first job. */
  #pool: Piscina | undefined;
  /** A thread costs tens of megabytes, so there are more than cores only while some jobs are long. */
  readonly #turns = pLimit(availableParallelism());
  /** Each job under way, by the function that asks it to stop. */
  readonly #running = new Map<() => void, Promise<unknown>>();

  /** Starts a thread, for a job whose files are still on their way. */
  prepare(): void {
    this.#started();
  }

  /** After an abort, this settles once the job has let go of its files. */
  async run<Name extends JobName>(
    name: Name,
    workspace: WorkspaceSpec,
    input: JobInput<Name>,
    signal: AbortSignal,
  ): Promise<JobResult<Name>> {
    signal.throwIfAborted();
    const pool = this.#started();
    const stopFlag = new Int32Array(new SharedArrayBuffer(4));
    const stop = () => void Atomics.store(stopFlag, 0, 1);
    const job = new Promise<JobReply<Name>>((resolve, reject) => {
      void this.#turns(() =>
        settlesWithin(pool.run({ name, workspace, input, stopFlag }).then(resolve, reject), PATIENCE_MS),
      );
    });
    signal.addEventListener('abort', stop);
    this.#running.set(stop, job);
    const reply = await job.finally(() => {
      signal.removeEventListener('abort', stop);
      this.#running.delete(stop);
    });
    signal.throwIfAborted();
    if ('diskFull' in reply) throw Object.assign(new Error(reply.diskFull), { code: 'ENOSPC' });
    if ('code' in reply) throw new GitpailError(reply.code, reply.message);
    return reply;
  }

  async close(): Promise<void> {
    for (const stop of this.#running.keys()) stop();
    await Promise.allSettled(this.#running.values());
    await this.#pool?.destroy();
  }

  #started(): Piscina {
    this.#pool ??= startThreads();
    return this.#pool;
  }
}

function startThreads(): Piscina {
  return new Piscina({
    filename: createRequire(import.meta.url).resolve('#worker'),
    minThreads: 1,
    // More than a small machine has cores, so that two long pushes do not hold up every fetch.
    maxThreads: Math.min(16, Math.max(4, availableParallelism())),
    idleTimeout: 60_000,
    recordTiming: false,
    resourceLimits: { maxYoungGenerationSizeMb: 6 },
    // Otherwise a busy thread never returns to its event loop, where a native library's buffers are freed.
    atomics: 'disabled',
  });
}
