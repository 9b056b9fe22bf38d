import { type ErrorCode, GitpailError, hasCode, isDiskFull } from '../errors.js';

/** An error as a client is told it. */
export interface Failure {
  readonly code: ErrorCode | 'internal';
  readonly status: 400 | 401 | 403 | 404 | 409 | 410 | 412 | 413 | 422 | 429 | 500 | 503;
  readonly message: string;
}

const STATUSES: Record<ErrorCode, Failure['status']> = {
  'bad-request': 400,
  'bad-pack': 400,
  'bad-object': 400,
  'missing-object': 400,
  unauthenticated: 401,
  forbidden: 403,
  'not-found': 404,
  'no-repository': 404,
  'no-revision': 404,
  'no-entry': 404,
  'stale-parent': 412,
  'already-exists': 409,
  'rate-limited': 429,
  conflict: 409,
  collected: 410,
  'too-large': 413,
  'over-quota': 413,
  'bad-pointer': 422,
  damaged: 500,
  'newer-format': 500,
  configuration: 500,
  busy: 503,
  remote: 503,
  unavailable: 503,
  unconfirmed: 503,
};

const SEE_LOG = "the server's log has the details";

/** These errors name the operator's paths and buckets, which are none of a client's business. */
const PUBLIC_MESSAGES: Partial<Record<ErrorCode, string>> = {
  unavailable: `the server cannot use its storage just now: try again later; ${SEE_LOG}`,
  damaged: `stored data is missing or damaged; ${SEE_LOG}`,
  'newer-format': 'this data was stored by a newer gitpail: the server has to be upgraded',
  configuration: `the server is not set up correctly; ${SEE_LOG}`,
};

export function toFailure(error: unknown): Failure {
  if (isDiskFull(error) && !hasCode(error, 'unconfirmed')) {
    return { code: 'unavailable', status: 503, message: "the server's disk is full" };
  }
  if (!(error instanceof GitpailError)) {
    return { code: 'internal', status: 500, message: `internal error; ${SEE_LOG}` };
  }
  return {
    code: error.code,
    status: STATUSES[error.code],
    message: PUBLIC_MESSAGES[error.code] ?? error.message,
  };
}
