/** Runs the work that has one name one piece at a time, in the order in which it came. */
export class Turns {
  readonly #last = new Map<string, Promise<unknown>>();

  take<T>(name: string, work: () => Promise<T>): Promise<T> {
    const turn = (this.#last.get(name) ?? Promise.resolve()).then(work);
    const over: Promise<unknown> = Promise.allSettled([turn]).then(
      () => this.#last.get(name) === over && this.#last.delete(name),
    );
    this.#last.set(name, over);
    return turn;
  }
}
