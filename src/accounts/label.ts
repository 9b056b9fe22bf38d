import { GitpailError } from '../errors.js';

const MAX_LENGTH = 200;

/** The name that a user gives a token or a key. It is shown in terminals, so it holds no control characters. */
export function checkLabel(label: string, what: string): string {
  if (label.trim() !== '' && label.length <= MAX_LENGTH && !/\p{Cc}/u.test(label)) return label;
  throw new GitpailError('bad-request', `${what} must be one line of 1 to ${MAX_LENGTH} characters`);
}
