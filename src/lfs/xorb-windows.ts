// Xorbs are kept by the week, and may be used for a while after it. hub/xet/session.ts says why.

const DAY_MS = 24 * 60 * 60 * 1000;
const WINDOW_MS = 7 * DAY_MS;
/** For an upload that began at the end of a window. */
const GRACE_MS = 2 * DAY_MS;

export const XORBS_PREFIX = 'xorbs/';

export const currentWindow = () => Math.floor(Date.now() / WINDOW_MS);

export const closingOf = (window: number) => (window + 1) * WINDOW_MS + GRACE_MS;

/** Another node's clock may be a little ahead. */
export function isOpen(window: number): boolean {
  return Date.now() >= window * WINDOW_MS - DAY_MS && Date.now() <= closingOf(window);
}
