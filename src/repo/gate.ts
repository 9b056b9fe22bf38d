import { GitpailError } from '../errors.js';
import { describeExcess, type Limits } from '../limits.js';

/** Under the minute after which most proxies give up. */
const LONGEST_WAIT_MS = 45_000;

/** Lets so many heavy requests run at once. Others wait their turn, if there is room and it comes soon enough. */
export class Gate {
  running = 0;
  readonly #limits: Limits;
  /** Each is called when a place is handed to it. Oldest first. */
  readonly #waiting = new Set<() => void>();

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  get waiting(): number {
    return this.#waiting.size;
  }

  async pass<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    if (this.running < this.#limits.maxHeavyRequests) this.running++;
    else await this.#wait(signal);
    try {
      return await work();
    } finally {
      const [next] = this.#waiting;
      if (next) next();
      else this.running--;
    }
  }

  #wait(signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    if (this.waiting >= this.#limits.maxQueuedRequests) throw this.#busy();
    return new Promise((resolve, reject) => {
      const leave = (error?: unknown) => {
        this.#waiting.delete(enter);
        clearTimeout(timer);
        signal.removeEventListener('abort', giveUp);
        if (error) reject(error);
        else resolve();
      };
      const enter = () => leave();
      const giveUp = () => leave(signal.reason ?? this.#busy());
      const timer = setTimeout(giveUp, LONGEST_WAIT_MS);
      signal.addEventListener('abort', giveUp);
      this.#waiting.add(enter);
    });
  }

  #busy(): GitpailError {
    const excess = describeExcess(this.#limits, 'maxHeavyRequests', 'the number of transfers');
    return new GitpailError('busy', `${excess}: try again shortly`);
  }
}
