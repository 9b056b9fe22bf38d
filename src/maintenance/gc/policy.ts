const HOUR_MS = 3600_000;

/** docs/operations.md describes each. */
export interface Policy {
  readonly graceMs: number;
  readonly restoreWindowMs: number;
  /** For repositories with no rule of their own. */
  readonly keepVersions?: number | undefined;
  readonly releaseUnreferenced: boolean;
}

export const USUAL_POLICY: Policy = {
  graceMs: 24 * HOUR_MS,
  restoreWindowMs: 30 * 24 * HOUR_MS,
  releaseUnreferenced: false,
};

export const USUAL_INTERVAL_MS = 24 * HOUR_MS;

/** A period of zero has always passed, whatever another machine's clock says. */
export function hasPassed(periodMs: number, since: number | string): boolean {
  return periodMs === 0 || Date.now() - new Date(since).getTime() >= periodMs;
}
