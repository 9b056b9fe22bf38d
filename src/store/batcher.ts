interface Waiter<Item, Result> {
  readonly item: Item;
  readonly resolve: (result: Result) => void;
  readonly reject: (error: unknown) => void;
}

/** Calls `work`, and gives what came of it as data. */
export function settle<Result>(work: () => Result): PromiseSettledResult<Result> {
  try {
    return { status: 'fulfilled', value: work() };
  } catch (reason) {
    return { status: 'rejected', reason };
  }
}

/** Group commit: runs one batch at a time, and whatever arrives meanwhile makes up the next. */
export class Batcher<Item, Result> {
  readonly #run: (items: Item[]) => Promise<PromiseSettledResult<Result>[]>;
  #waiting: Waiter<Item, Result>[] = [];
  #running = false;

  /** `run` gives a result for each item, in order. If it fails, they all do. */
  constructor(run: (items: Item[]) => Promise<PromiseSettledResult<Result>[]>) {
    this.#run = run;
  }

  add(item: Item): Promise<Result> {
    const result = this.#enlist(item);
    if (!this.#running) void this.#drain();
    return result;
  }

  /** They are sure to be in the same batch. */
  addAll(items: readonly Item[]): Promise<Result>[] {
    const results = items.map((item) => this.#enlist(item));
    if (!this.#running) void this.#drain();
    return results;
  }

  #enlist(item: Item): Promise<Result> {
    return new Promise((resolve, reject) => this.#waiting.push({ item, resolve, reject }));
  }

  async #drain(): Promise<void> {
    this.#running = true;
    while (this.#waiting.length > 0) {
      const batch = this.#waiting;
      this.#waiting = [];
      const results = await this.#run(batch.map(({ item }) => item)).catch((reason) =>
        batch.map(() => ({ status: 'rejected', reason }) as const),
      );
      batch.forEach(({ resolve, reject }, index) => {
        const result = results[index];
        if (result?.status === 'fulfilled') resolve(result.value);
        else reject(result?.reason);
      });
    }
    this.#running = false;
  }
}
