// Small things that every page uses.
import type { Child, PropsWithChildren } from 'hono/jsx';
import { withQuery } from '../urls.js';
import { useVisit } from '../visit.js';

const ICONS = {
  pail: 'M3 6h10l-1.3 8H4.3zM4.5 6a3.5 4 0 0 1 7 0',
  file: 'M4 1.8h5l3.3 3.3v9.1H4zM9 1.8v3.3h3.3',
  folder: 'M1.8 3.3h4.4l1.5 1.7h6.5v8H1.8z',
  branch:
    'M5 5v6M5 2a1.5 1.5 0 1 0 0 3 1.5 1.5 0 0 0 0-3zM5 11a1.5 1.5 0 1 0 0 3 1.5 1.5 0 0 0 0-3zM11.5 3a1.5 1.5 0 1 0 0 3 1.5 1.5 0 0 0 0-3zM11.5 6c0 3-6.5 2-6.5 5',
  clock: 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2zM8 5v3.3l2.2 1.4',
  download: 'M8 2v8M4.8 7L8 10.2 11.2 7M2.5 13.5h11',
  model: 'M8 1.8l5.5 3v6.4l-5.5 3-5.5-3V4.8zM2.5 4.8L8 7.8l5.5-3M8 7.8v6.4',
  dataset: 'M2.5 4c0-2.7 11-2.7 11 0s-11 2.7-11 0zM2.5 4v8c0 2.7 11 2.7 11 0V4M2.5 8c0 2.7 11 2.7 11 0',
  space: 'M2 3h12v10H2zM2 6h12',
};
const PERIODS = { year: 365 * 86400, month: 30 * 86400, day: 86400, hour: 3600, minute: 60 };

export function Icon({ name }: { name: keyof typeof ICONS }) {
  return (
    <svg class={`icon ${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={ICONS[name]} />
    </svg>
  );
}

/** To a path of this site. */
export function Link({
  to,
  children,
  ...rest
}: PropsWithChildren<{ to: string; class?: string; title?: string; 'aria-current'?: 'page' | undefined }>) {
  return (
    <a href={useVisit().base + to} {...rest}>
      {children}
    </a>
  );
}

export function Badge({ kind = '', children }: PropsWithChildren<{ kind?: string }>) {
  return <span class={`badge ${kind}`}>{children}</span>;
}

export const showCount = (count: number) => `${count}`.replace(/\B(?=(\d{3})+$)/g, ',');

export const counted = (count: number, noun: string) =>
  `${showCount(count)} ${noun}${count === 1 ? '' : 's'}`;

/** From ISO 8601, or from git's seconds. */
export function Time({ at }: { at: string | number }) {
  const date = new Date(typeof at === 'number' ? at * 1000 : at);
  const age = (Date.now() - date.getTime()) / 1000;
  const [unit, length] = Object.entries(PERIODS).find(([, seconds]) => Math.abs(age) >= seconds) ?? [];
  const span = unit && length && counted(Math.round(Math.abs(age) / length), unit);
  return (
    <time datetime={date.toISOString()} title={date.toUTCString()}>
      {span ? (age < 0 ? `in ${span}` : `${span} ago`) : 'just now'}
    </time>
  );
}

export function Snippet({ label, text }: { label: string; text: string }) {
  return (
    <div class="snippet">
      <div class="row">
        <span class="muted grow">{label}</span>
        <button type="button" class="small" data-copy aria-label={`Copy: ${label}`} hidden>
          Copy
        </button>
      </div>
      <pre>{text}</pre>
    </div>
  );
}

export function Card({ title, kind = '', children }: PropsWithChildren<{ title?: string; kind?: string }>) {
  return (
    <section class={`card padded ${kind}`}>
      {title && <h2>{title}</h2>}
      {children}
    </section>
  );
}

/** A list in a card, or with nothing in it, a sentence. */
export function Rows({ empty, children }: { empty: string; children?: Child }) {
  return [children].flat().some(Boolean) ? (
    <ul class="card rows">{children}</ul>
  ) : (
    <p class="card blank">{empty}</p>
  );
}

/** Links, of which one may be to this page. */
export function Tabs({
  label,
  kind = 'tabs',
  current,
  links,
}: {
  label: string;
  kind?: string;
  current: string;
  links: readonly (readonly [name: string, to: string] | false)[];
}) {
  return (
    <nav class={kind} aria-label={label}>
      {links.map(
        (link) =>
          link && (
            <Link to={link[1]} aria-current={link[0] === current ? 'page' : undefined}>
              {link[0]}
            </Link>
          ),
      )}
    </nav>
  );
}

/** The parameter `cursor` says where a page begins. */
export function Pager({ next }: { next: string | undefined }) {
  const { here, query } = useVisit();
  const to = (cursor?: string) => withQuery(here.replace(/\?.*/, ''), { ...query, cursor });
  return (
    <div class="row pager">
      {query.cursor && (
        <Link class="button" to={to()}>
          First page
        </Link>
      )}
      {next && (
        <Link class="button" to={to(next)}>
          Next page
        </Link>
      )}
    </div>
  );
}

/** For HTML that has come from the renderer, and so is safe. */
export function Rendered({ html, kind }: { html: string; kind: string }) {
  return <div class={kind} dangerouslySetInnerHTML={{ __html: html }} />;
}
