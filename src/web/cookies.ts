// Cookies, and the test of where a request that has them comes from.
import type { Context } from 'hono';
import { deleteCookie, getCookie, setCookie } from 'hono/cookie';
import { SESSION_LIFETIME_MS } from '../accounts/sessions.js';
import { GitpailError } from '../errors.js';

const LIFETIMES = { gitpail_session: SESSION_LIFETIME_MS / 1000, gitpail_notice: 60 };

type Name = keyof typeof LIFETIMES;

export const readCookie = (c: Context, name: Name): string | undefined => getCookie(c, name);

/** With no value, it is removed. */
export function writeCookie(c: Context, baseUrl: string, name: Name, value: string | undefined): void {
  const { pathname, protocol } = new URL(baseUrl);
  const options = { path: pathname, httpOnly: true, sameSite: 'Lax', secure: protocol === 'https:' } as const;
  if (value === undefined) deleteCookie(c, name, options);
  else setCookie(c, name, value, { ...options, maxAge: LIFETIMES[name] });
}

/** Browsers say where a request was made, and no page can forge that. Other clients say nothing. */
export function sourceOf({ req }: Context, baseUrl: string): 'here' | 'elsewhere' | 'unknown' {
  const [site, origin] = [req.header('Sec-Fetch-Site'), req.header('Origin')];
  if (site) return site === 'same-origin' || site === 'none' ? 'here' : 'elsewhere';
  if (!origin) return 'unknown';
  const isOurs =
    origin === new URL(baseUrl).origin ||
    (URL.canParse(origin) && new URL(origin).host === req.header('Host'));
  return isOurs ? 'here' : 'elsewhere';
}

export function crossSiteRefusal(): GitpailError {
  return new GitpailError(
    'forbidden',
    'this request did not come from a page of this site: reload the page, and try again',
  );
}
