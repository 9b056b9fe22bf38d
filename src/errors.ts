/**
 * What went wrong, in terms that every transport can map to its own way of saying so.
 */
export type ErrorCode =
  /** A request that breaks the protocol or an API's schema. */
  | 'bad-request'
  /** A pack that cannot be read: truncated, corrupt, or with a delta that does not apply. */
  | 'bad-pack'
  /** A commit, tree or tag that git itself could not parse. */
  | 'bad-object'
  | 'missing-object'
  | 'too-large'
  | 'over-quota'
  /** An LFS object that a request describes wrongly. */
  | 'bad-pointer'
  /** An LFS object that was here, until gc released it. */
  | 'collected'
  | 'unauthenticated'
  | 'forbidden'
  | 'rate-limited'
  /** The node has as much heavy work as it will take. */
  | 'busy'
  | 'not-found'
  /** A repository that is absent, or that the caller may not know of. */
  | 'no-repository'
  | 'no-revision'
  /** A file or folder that a commit does not have. */
  | 'no-entry'
  | 'already-exists'
  /** A branch that has moved on from the commit which a writer said it was building on. */
  | 'stale-parent'
  /** A conditional write found something other than what it expected. */
  | 'conflict'
  /** A write that may or may not have been stored. */
  | 'unconfirmed'
  /** The store or the local disk failed. The message is for operators: it may name paths and buckets. */
  | 'unavailable'
  /** Stored data that is not what was written. The message is for operators. */
  | 'damaged'
  | 'newer-format'
  /** Another server, which cannot be reached or does not do as it should. */
  | 'remote'
  /** A setting that the operator has to change. */
  | 'configuration';

export class GitpailError extends Error {
  override readonly name = 'GitpailError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** Tests for gitpail's own codes and for Node's (`ENOENT`) alike. */
export function hasCode(error: unknown, ...codes: (ErrorCode | `E${string}`)[]): error is Error {
  return error instanceof Error && 'code' in error && codes.some((code) => code === error.code);
}

export function isDiskFull(error: unknown): boolean {
  return [error, error instanceof Error && error.cause].some((each) => hasCode(each, 'ENOSPC', 'EDQUOT'));
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Quotes a user's text for a message: on one line, of bounded length, with no terminal controls. */
export function quote(text: string): string {
  const shown = text.length > 200 ? `${text.slice(0, 200)}...` : text;
  const escapeControl = (char: string) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return `'${shown.replace(/\p{Cc}/gu, escapeControl)}'`;
}
