export type Numbers = Uint8Array | Int32Array | Float64Array;

export type MemoryKind = ArrayBufferConstructor | SharedArrayBufferConstructor;

export interface NumbersKind {
  new (buffer: ArrayBufferLike): Numbers;
  readonly BYTES_PER_ELEMENT: number;
}

/** A typed array that grows. Unwritten pages cost no memory, so doubling wastes only address space. */
export class Column {
  readonly #Kind: NumbersKind;
  /** The first values, which never change. */
  readonly #fixed: Numbers;
  readonly #split: number;
  #values: Numbers;

  constructor(Kind: NumbersKind, fixed?: Numbers) {
    this.#Kind = Kind;
    this.#values = new Kind(new ArrayBuffer(64));
    this.#fixed = fixed ?? this.#values;
    this.#split = fixed?.length ?? 0;
  }

  /** Zero where nothing was set. */
  get(index: number): number {
    return (index < this.#split ? this.#fixed[index] : this.#values[index - this.#split]) ?? 0;
  }

  set(index: number, value: number): void {
    const own = index - this.#split;
    if (own >= this.#values.length) this.#grow(2 * own, ArrayBuffer);
    this.#values[own] = value;
  }

  /** Makes room for so many values in all, which saves growing in steps. */
  reserve(count: number, Memory: MemoryKind): void {
    if (Memory === SharedArrayBuffer || count - this.#split > 2 * this.#values.length) {
      this.#grow(Math.max(count - this.#split, this.#values.length), Memory);
    }
  }

  first(count: number): Numbers {
    return this.#values.subarray(0, count);
  }

  #grow(count: number, Memory: MemoryKind): void {
    const grown = new this.#Kind(new Memory(count * this.#Kind.BYTES_PER_ELEMENT));
    grown.set(this.#values);
    this.#values = grown;
  }
}
