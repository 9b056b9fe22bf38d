// From a request to a page: who is asking, the guards on forms, and errors.
import { timingSafeEqual } from 'node:crypto';
import type { HttpBindings } from '@hono/node-server';
import { type Context, Hono, type Next } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { RESERVED_NAMES } from '../accounts/name.js';
import { sha256 } from '../accounts/secret.js';
import { GitpailError } from '../errors.js';
import type { Visitor } from '../hub/api.js';
import { crossSiteRefusal, readCookie, sourceOf, writeCookie } from './cookies.js';
import { Posted } from './form.js';
import { Layout, type Message, problemScreen, withUnsaved } from './parts/layout.js';
import type { WebServices } from './services.js';
import { rawPathOf, segmentsFrom, withQuery } from './urls.js';
import { type Page, type Screen, type Visit, VisitContext } from './visit.js';

export interface WebEnv {
  Bindings: HttpBindings;
  Variables: { visitor: Visitor; route?: string; error?: unknown };
}

type WebContext = Context<WebEnv>;

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'same-origin',
  'Cache-Control': 'no-store',
};

/** Each page is given by its route. */
export function pagesApp(services: WebServices, pages: Iterable<readonly [string, Page]>): Hono<WebEnv> {
  const app = new Hono<WebEnv>();
  for (const [path, page] of pages) {
    app.on(page.actions ? ['GET', 'POST'] : ['GET'], path, function servePage(c: WebContext, next: Next) {
      // Such a path, as one under /api, only looks like an account's.
      return RESERVED_NAMES.has(c.req.param('namespace')?.toLowerCase() ?? '')
        ? next()
        : serve(c, services, page);
    });
  }
  return app;
}

/** For a browser that has asked for what no route has. */
export function serveNothing(c: WebContext, services: WebServices): Promise<Response> {
  return serve(c, services, {
    async show({ here }) {
      if (/^\/[^/].*\/$/.test(here)) return { to: here.replace(/\/+$/, '') };
      throw new GitpailError('not-found', 'there is no such page');
    },
  });
}

async function serve(c: WebContext, services: WebServices, page: Page): Promise<Response> {
  c.set('route', 'page');
  for (const [name, value] of Object.entries(HEADERS)) c.header(name, value);
  let visit = anonymousVisit(c, services);
  let form: Posted | undefined;
  try {
    if (c.req.method === 'POST') form = await Posted.read(c.req.raw);
    const [caller, key] = [
      await visit.visitor.identify({ checksForm: true }),
      readCookie(c, 'gitpail_session'),
    ];
    visit = {
      ...visit,
      caller,
      session: caller && key ? { key, formToken: sha256(`form ${key}`) } : undefined,
    };
    if (form) return await act(c, page, visit, form);
    const notice = readCookie(c, 'gitpail_notice');
    if (notice) writeCookie(c, visit.visitor.baseUrl, 'gitpail_notice', undefined);
    return await show(c, page, visit, notice ? { kind: 'notice', text: notice } : undefined);
  } catch (error) {
    c.set('error', error);
    const failure = services.explain(error);
    const maySignIn = failure.code === 'unauthenticated' && !c.req.header('Authorization');
    const writing = sourceOf(c, visit.visitor.baseUrl) !== 'elsewhere' && form?.writing;
    if (maySignIn && !writing) return c.redirect(visit.base + withQuery('/login', { next: visit.here }), 303);
    const screen = problemScreen(
      maySignIn ? { ...failure, message: 'your session has ended: sign in again' } : failure,
      visit,
    );
    return render(c, visit, writing ? withUnsaved(screen, writing) : screen, undefined, failure.status);
  }
}

function anonymousVisit(c: WebContext, services: WebServices): Visit {
  const { visitor } = c.var;
  return {
    services,
    visitor,
    caller: undefined,
    session: undefined,
    base: new URL(visitor.baseUrl).pathname.replace(/\/$/, ''),
    here: rawPathOf(c) + new URL(c.req.url).search,
    params: c.req.param(),
    rest: segmentsFrom(c, 'rest'),
    query: c.req.query(),
    signal: c.req.raw.signal,
  };
}

async function act(c: WebContext, page: Page, visit: Visit, form: Posted): Promise<Response> {
  const { services, visitor, session } = visit;
  const isEqual = (a: string, b: string) => timingSafeEqual(Buffer.from(sha256(a)), Buffer.from(sha256(b)));
  if (
    sourceOf(c, visitor.baseUrl) === 'elsewhere' ||
    (session && !isEqual(form.text('form-token'), session.formToken))
  ) {
    throw crossSiteRefusal();
  }
  const action = new Map(Object.entries(page.actions ?? {})).get(form.text('action'));
  if (!action) throw new GitpailError('bad-request', 'the form is not one of this page');
  try {
    const { to = visit.here, notice, secret, session: key } = await action(visit, form);
    if (key !== undefined) writeCookie(c, visitor.baseUrl, 'gitpail_session', key ?? undefined);
    if (secret) return await show(c, page, visit, { kind: 'notice', text: notice ?? '', secret });
    if (notice)
      writeCookie(c, visitor.baseUrl, 'gitpail_notice', notice.slice(0, 300).replace(/\p{Surrogate}/gu, ''));
    return c.redirect(visit.base + to, 303);
  } catch (error) {
    c.set('error', error);
    const { code, message, status } = services.explain(error);
    // The page would come back without its form.
    if (form.writing && code === 'unauthenticated') throw error;
    return show(c, page, { ...visit, refused: form }, { kind: 'problem', text: message }, status);
  }
}

async function show(
  c: WebContext,
  page: Page,
  visit: Visit,
  message: Message | undefined,
  status = 200,
): Promise<Response> {
  const screen = await page.show(visit);
  return 'to' in screen ? c.redirect(visit.base + screen.to, 303) : render(c, visit, screen, message, status);
}

function render(
  c: WebContext,
  visit: Visit,
  screen: Screen,
  message: Message | undefined,
  status: number,
): Response {
  const html = (
    <VisitContext.Provider value={visit}>
      <Layout screen={screen} message={message} />
    </VisitContext.Provider>
  );
  return c.body(`<!doctype html>${html}`, status as ContentfulStatusCode, {
    'Content-Type': 'text/html; charset=utf-8',
  });
}
