import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { GitpailError } from '../../errors.js';
import type { Incoming, Indexed } from './incoming.js';
import type { IndexReply } from './index-thread.js';

/** Indexes one pack: here, or in a thread if it has been told in time that the pack is large. */
export class Indexer {
  readonly #stopFlag = new Int32Array(new SharedArrayBuffer(4));
  #thread: Worker | undefined;
  #reply: Promise<IndexReply[]> | undefined;

  /** The thread starts while the rest arrives. */
  expectLarge(): void {
    if (this.#thread) return;
    this.#thread = new Worker(createRequire(import.meta.url).resolve('#index-thread'), {
      workerData: this.#stopFlag,
      execArgv: [],
    });
    this.#reply = once(this.#thread, 'message');
    this.#reply.catch(() => {});
  }

  async index(incoming: Incoming, signal: AbortSignal | undefined): Promise<Indexed> {
    signal?.throwIfAborted();
    if (!this.#thread) return (await import('./incoming.js')).indexIncoming(incoming, () => {});
    const stop = () => Atomics.store(this.#stopFlag, 0, 1);
    signal?.addEventListener('abort', stop);
    this.#thread.postMessage(incoming);
    const [reply] = (await this.#reply?.finally(() => signal?.removeEventListener('abort', stop))) ?? [];
    signal?.throwIfAborted();
    if (reply && !('code' in reply)) return reply;
    throw new GitpailError(reply?.code ?? 'unavailable', reply?.message ?? 'indexing gave no result');
  }

  /** A thread is asked to end, as Node can abort the process over terminating one. */
  close(): void {
    this.#thread?.postMessage(null);
  }
}
