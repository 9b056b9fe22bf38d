// What targets use to say that something is wrong.
import { inspect, isDeepStrictEqual } from 'node:util';
import { GitpailError } from '../dist/errors.js';

export class BrokenProperty extends Error {
  constructor(property, detail = '') {
    super(detail);
    this.name = `broken property: ${property}`;
  }
}

/** A refusal is a GitpailError, and becomes undefined, which is how the references refuse. */
export function asRefusal(error) {
  if (!(error instanceof GitpailError)) throw error;
}

export function attempt(parse) {
  try {
    return parse();
  } catch (error) {
    return asRefusal(error);
  }
}

export function expectSame(property, actual, expected) {
  if (isDeepStrictEqual(actual, expected)) return;
  const show = (value) => inspect(value, { depth: 4, maxArrayLength: 12, maxStringLength: 200 });
  throw new BrokenProperty(property, `\ngot      ${show(actual)}\nexpected ${show(expected)}`);
}
