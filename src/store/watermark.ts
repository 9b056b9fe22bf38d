/** A number that only rises, such as how much of a file has been written, and those who wait for it. */
export class Watermark {
  level = 0;
  #failure: { readonly error: unknown } | undefined;
  #waiting: (() => void)[] = [];

  raise(level: number): void {
    if (level <= this.level) return;
    this.level = level;
    this.#wake();
  }

  fail(error: unknown): void {
    this.#failure = { error };
    this.#wake();
  }

  async reach(level: number): Promise<void> {
    while (!this.#failure && this.level < level)
      await new Promise<void>((resolve) => this.#waiting.push(resolve));
    if (this.#failure) throw this.#failure.error;
  }

  #wake(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }
}
