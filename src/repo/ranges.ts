// A list of byte ranges, as three numbers each in a typed array: a plan can have one for every object.

/** The source that stands for a plan's own file of new bytes. Other sources are numbers of packs. */
export const NEW_BYTES = -1;

export interface Range {
  readonly source: number;
  readonly start: number;
  readonly end: number;
}

export class RangeList {
  readonly #numbers: number[] = [];

  /** A range that carries on from the last one lengthens it. */
  add(source: number, start: number, end: number): void {
    const numbers = this.#numbers;
    if (numbers.at(-3) === source && numbers.at(-1) === start) numbers[numbers.length - 1] = end;
    else numbers.push(source, start, end);
  }

  finish(): Float64Array {
    return new Float64Array(this.#numbers);
  }
}

export function* rangesOf(numbers: Float64Array): Generator<Range> {
  for (let at = 0; at < numbers.length; at += 3) {
    yield { source: numbers[at] ?? NEW_BYTES, start: numbers[at + 1] ?? 0, end: numbers[at + 2] ?? 0 };
  }
}
