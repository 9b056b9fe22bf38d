// What is around every page.
import type { Child, PropsWithChildren } from 'hono/jsx';
import { VERSION } from '../../version.js';
import { assetPath } from '../assets.js';
import { withQuery } from '../urls.js';
import { type Screen, useVisit, type Visit } from '../visit.js';
import { Icon, Link, Snippet, Tabs } from './basics.js';
import { Form } from './forms.js';

export interface Message {
  readonly kind: 'notice' | 'problem';
  readonly text: string;
  readonly secret?: string;
}

/** Errors are worded for a terminal. */
export const asSentence = (text: string) =>
  text.replace(/^./, (first) => first.toUpperCase()).replace(/(?<![.?!])$/, '.');

export function Layout({ screen, message }: { screen: Screen; message: Message | undefined }) {
  const { base } = useVisit();
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>{`${screen.title} · gitpail`}</title>
        <link rel="icon" href={base + assetPath('icon.svg')} />
        <link rel="stylesheet" href={base + assetPath('site.css')} />
        <script type="module" src={base + assetPath('site.js')} />
      </head>
      <body>
        <a class="skip" href="#content">
          Skip to the content
        </a>
        <TopBar />
        <main id="content">
          {screen.header && (
            <div class="masthead">
              <div class="page">{screen.header}</div>
            </div>
          )}
          <div class="page stack">
            {message && (
              <div class={`message ${message.kind}`} role={message.kind === 'problem' ? 'alert' : 'status'}>
                {asSentence(message.text)}
                {message.secret && <Snippet label="It is shown only this once" text={message.secret} />}
              </div>
            )}
            {screen.body}
          </div>
        </main>
        <footer class="page muted">
          gitpail {VERSION} · <Link to="/api/openapi.json">API</Link>
        </footer>
      </body>
    </html>
  );
}

/** For a form that cannot be shown again. */
export function withUnsaved(screen: Screen, text: string): Screen {
  return {
    ...screen,
    body: [screen.body, <Snippet label="Your text was not saved. Copy it before you go on" text={text} />],
  };
}

function TopBar() {
  const { base, caller, here, query } = useVisit();
  return (
    <header class="top">
      <div class="page row">
        <Link class="brand" to="/">
          <Icon name="pail" /> gitpail
        </Link>
        <form action={`${base}/`} class="grow">
          <input
            type="search"
            name="search"
            aria-label="Search all repositories"
            placeholder="Search"
            value={query.search}
          />
        </form>
        {caller ? (
          <Menu label={caller.name}>
            <Link to={`/${caller.name}`}>Your repositories</Link>
            <Link to="/new">New repository</Link>
            <Link to="/organizations/new">New organisation</Link>
            <Link to="/settings/tokens">Settings</Link>
            {caller.admin && <Link to="/settings/users">Administration</Link>}
            <Form action="sign-out" to="/logout" kind="inline">
              <button type="submit">Sign out</button>
            </Form>
          </Menu>
        ) : (
          <Link
            class="button"
            to={withQuery('/login', { next: /^\/(log|join|$)/.test(here) ? undefined : here })}
          >
            Sign in
          </Link>
        )}
      </div>
    </header>
  );
}

export function Menu({ label, kind = '', children }: PropsWithChildren<{ label: Child; kind?: string }>) {
  return (
    <details class={`menu ${kind}`}>
      <summary class="button">{label}</summary>
      <div class="card popup">{children}</div>
    </details>
  );
}

/** A page among others, which are listed beside it. */
export function Sectioned({
  current,
  links,
  children,
}: PropsWithChildren<Pick<Parameters<typeof Tabs>[0], 'current' | 'links'>>) {
  return (
    <div class="sectioned">
      <Tabs label="Sections" kind="sections" current={current} links={links} />
      <div class="stack">{children}</div>
    </div>
  );
}

export function settingsScreen({ caller }: Visit, title: string, body: Child): Screen {
  const isAdmin = caller?.admin === true;
  return {
    title,
    body: (
      <Sectioned
        current={title}
        links={[
          ['Access tokens', '/settings/tokens'],
          ['SSH keys', '/settings/keys'],
          ['Password', '/settings/password'],
          isAdmin && ['Users', '/settings/users'],
          isAdmin && ['Storage', '/settings/storage'],
        ]}
      >
        <h1>{title}</h1>
        {body}
      </Sectioned>
    ),
  };
}

/** For a page that is one small form. */
export function narrowScreen(title: string, body: Child): Screen {
  return {
    title,
    body: (
      <div class="card padded narrow">
        <h1>{title}</h1>
        {body}
      </div>
    ),
  };
}

export function problemScreen(
  { code, status, message }: { code: string; status: number; message: string },
  { caller, here }: Visit,
): Screen {
  const title =
    { 403: 'Not allowed', 404: 'Not found' }[status] ??
    (status < 500 ? 'That cannot be done' : 'Something went wrong');
  return narrowScreen(
    title,
    <>
      <p>{asSentence(message)}</p>
      <p>
        {code === 'no-repository' && !caller ? (
          <Link to={withQuery('/login', { next: here })}>If it is private, sign in to see it</Link>
        ) : (
          <Link to="/">Go to the repositories</Link>
        )}
      </p>
    </>,
  );
}
