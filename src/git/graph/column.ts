type Numbers = Uint8Array | Int32Array | Float64Array;

/** A typed array that grows. Unwritten pages cost no memory, so doubling wastes only address space. */
export class Column {
  readonly #Kind: new (
    length: number,
  ) => Numbers;
  #values: Numbers;

  constructor(Kind: new (length: number) => Numbers) {
    this.#Kind = Kind;
    this.#values = new Kind(64);
  }

  /** Zero where nothing was set. */
  get(index: number): number {
    return this.#values[index] ?? 0;
  }

  set(index: number, value: number): void {
    if (index >= this.#values.length) {
      const grown = new this.#Kind(2 * index);
      grown.set(this.#values);
      this.#values = grown;
    }
    this.#values[index] = value;
  }
}
