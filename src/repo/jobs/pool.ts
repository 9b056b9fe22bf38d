import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { Piscina } from 'piscina';
import { GitpailError } from '../../errors.js';
import type { JobInput, JobName, JobReply, JobResult, WorkspaceSpec } from './messages.js';

/** The threads that index packs and walk graphs, so that the event loop never does. */
export class WorkerPool {
  /** Started by the first job. */
  #pool: Piscina | undefined;

  /** An abort ends the thread at once. Node then closes the files that it had open. */
  async run<Name extends JobName>(
    name: Name,
    workspace: WorkspaceSpec,
    input: JobInput<Name>,
    signal: AbortSignal,
  ): Promise<JobResult<Name>> {
    this.#pool ??= startThreads();
    const reply: JobReply<Name> = await this.#pool.run({ name, workspace, input }, { signal });
    if ('code' in reply) throw new GitpailError(reply.code, reply.message);
    return reply;
  }

  async close(): Promise<void> {
    await this.#pool?.destroy();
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
  });
}
