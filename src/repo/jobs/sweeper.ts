import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const WORTH_SWEEPING = 24 * 1024 * 1024;

/** V8 frees a job's buffers only when a later one needs room, so an idle thread would hold them for good. */
export class Sweeper {
  #collect: (() => void) | undefined;
  #afterLast = 0;

  /** It waits until the job's reply has gone. */
  afterJob(): void {
    if (getHeapStatistics().external_memory < this.#afterLast + WORTH_SWEEPING) return;
    setImmediate(() => {
      if (!this.#collect) setFlagsFromString('--expose-gc');
      this.#collect ??= runInNewContext('gc');
      // The first may only finish a marking that began during the job, and the buffers are counted off by the next.
      this.#collect?.();
      this.#collect?.();
      this.#afterLast = getHeapStatistics().external_memory;
    });
  }
}
