// Markdown to HTML that can run nothing, load nothing from elsewhere, and not pass for a part of the page.
import MarkdownIt from 'markdown-it';
import sanitize, { type Attributes, type Tag } from 'sanitize-html';
import { messageOf } from '../../errors.js';
import { type CardData, parseCard, withoutCard } from '../../repo/card.js';
import { highlightFile } from './highlight.js';

const ID_PREFIX = 'user-content-';
const TAGS =
  'a b blockquote br caption center code dd del details div dl dt em figcaption figure h1 h2 h3 h4 h5 h6 hr i img ins kbd li mark ol p pre s samp small span strong sub summary sup table tbody td tfoot th thead tr u ul';

/** Where relative links lead. */
export interface Roots {
  /** The paths of the pages and of the images of a commit's top folder, with no slash at the end. */
  readonly pages: string;
  readonly images: string;
  /** The document's own path below those, encoded. */
  readonly path: string;
}

const markdown = new MarkdownIt({
  html: true,
  linkify: true,
  highlight: (text, name) => highlightFile({ name, text }) ?? '',
});
markdown.linkify.set({ fuzzyLink: false });

markdown.core.ruler.push('anchors and tasks', ({ tokens }) => {
  const seen = new Map<string, number>();
  for (const [index, token] of tokens.entries()) {
    const inner = tokens[index + 1]?.children ?? [];
    if (token.type === 'heading_open') {
      const words = inner
        .flatMap(({ type, content }) => (type === 'text' || type === 'code_inline' ? content : []))
        .join('');
      const slug = words
        .trim()
        .toLowerCase()
        .replace(/[^\p{L}\p{N}_ -]/gu, '')
        .replaceAll(' ', '-');
      const count = seen.get(slug) ?? 0;
      seen.set(slug, count + 1);
      token.attrSet('id', count > 0 ? `${slug}-${count}` : slug);
    }
    const [first] = inner;
    if (first && tokens[index - 1]?.type === 'list_item_open') {
      first.content = first.content.replace(/^\[([ xX])\] /, (_, mark) => (mark === ' ' ? '☐ ' : '☑ '));
    }
  }
});

export interface Document {
  readonly html: string;
  readonly card: CardData | undefined;
  /** Why the front matter could not be read. */
  readonly problem: string | undefined;
}

export function renderDocument({ text, roots }: { text: string; roots: Roots }): Document {
  try {
    return { card: parseCard(text), problem: undefined, html: toHtml(withoutCard(text), roots) };
  } catch (error) {
    return { card: undefined, problem: messageOf(error), html: toHtml(withoutCard(text), roots) };
  }
}

export function renderComments({ texts, roots }: { texts: readonly string[]; roots: Roots }): string[] {
  return texts.map((text) => toHtml(text, roots));
}

function toHtml(text: string, roots: Roots): string {
  const aligned = (tagName: string, { style = '', ...attribs }: Attributes): Tag => {
    const align = /text-align: *(left|center|right)/.exec(style)?.[1];
    return { tagName, attribs: { ...attribs, ...(align && { align }) } };
  };
  const scrollable = (tagName: string): Tag => ({ tagName, attribs: { tabindex: '0' } });
  return sanitize(markdown.render(text), {
    allowedTags: TAGS.split(' '),
    allowedAttributes: {
      '*': ['id', 'align', 'title', 'dir'],
      a: ['href', 'rel'],
      img: ['src', 'alt', 'width', 'height', 'loading'],
      ol: ['start'],
      td: ['colspan', 'rowspan'],
      th: ['colspan', 'rowspan'],
      details: ['open'],
      pre: ['tabindex'],
      table: ['tabindex'],
    },
    allowedClasses: { span: ['hljs-*', 'outside'] },
    allowedSchemes: ['http', 'https', 'mailto'],
    allowedSchemesByTag: { img: ['data'] },
    transformTags: {
      a: (tagName, { href, name, ...attribs }) => ({
        tagName,
        attribs: {
          ...attribs,
          ...(name && { id: name }),
          ...(href && { href: linkFor(href, roots), rel: 'nofollow noreferrer' }),
        },
      }),
      img: (_, attribs) => imageFor(attribs, roots),
      div: aligned,
      p: aligned,
      td: aligned,
      th: aligned,
      pre: scrollable,
      table: scrollable,
      '*': (tagName, { id, ...attribs }) => ({
        tagName,
        attribs: { ...attribs, ...(id && { id: ID_PREFIX + id }) },
      }),
    },
  });
}

/** From the commit's top folder, out of which nothing can climb. Undefined for an absolute URL. */
function pathFor(target: string, { path }: Roots): string | undefined {
  const base = `https://top.invalid/${path}`;
  const url = URL.canParse(target, base) ? new URL(target, base) : undefined;
  return url?.origin === new URL(base).origin ? url.pathname + url.hash : undefined;
}

function linkFor(href: string, roots: Roots): string {
  if (href.startsWith('#')) return `#${ID_PREFIX}${href.slice(1)}`;
  const path = pathFor(href, roots);
  return path === undefined ? href : roots.pages + path.replace(/#(?!L\d+$)/, `#${ID_PREFIX}`);
}

/** One from elsewhere would tell a stranger who reads the page. Its description stands in for it. */
function imageFor({ src = '', alt, ...attribs }: Attributes, roots: Roots): Tag {
  const path = pathFor(src, roots);
  const source = /^data:image\//i.test(src) ? src : path && roots.images + path;
  if (source)
    return { tagName: 'img', attribs: { ...attribs, src: source, alt: alt || 'Image', loading: 'lazy' } };
  return { tagName: 'span', attribs: { class: 'outside', title: src }, text: alt || 'Image' };
}
