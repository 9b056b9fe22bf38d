// A README or other Markdown, with its card.
import type { Child } from 'hono/jsx';
import type { CardData } from '../../repo/card.js';
import { Link, Rendered } from '../parts/basics.js';
import { asSentence } from '../parts/layout.js';
import type { Document } from '../render/markdown.js';
import { withQuery } from '../urls.js';

const MOST = { fields: 20, values: 20, length: 200 };
/** The fields whose values are tags as they stand. */
const SEARCHABLE = ['tags', 'pipeline_tag', 'library_name'];

export function DocumentView({ document: { html, card, problem } }: { document: Document }) {
  return (
    <>
      {problem && <p class="message problem">{asSentence(problem)}</p>}
      {card && <CardFields card={card} />}
      <Rendered kind="prose" html={html} />
    </>
  );
}

/** Nested values, such as evaluation results, are left to the file's source. */
function CardFields({ card }: { card: CardData }) {
  const fields = Object.entries(card).flatMap(([field, given]): [string, Child][] => {
    const values = [given].flat().filter((value) => typeof value !== 'object');
    const shown = values.slice(0, MOST.values).map((value) => `${value}`.slice(0, MOST.length));
    const chip = (value: string) =>
      SEARCHABLE.includes(field) && value ? (
        <Link class="badge" to={withQuery('/', { tag: value })}>
          {value}
        </Link>
      ) : (
        <span class="badge">{value}</span>
      );
    return shown.length > 0 ? [[field.slice(0, MOST.length), shown.map(chip)]] : [];
  });
  return <Facts facts={fields.slice(0, MOST.fields)} />;
}

export function Facts({ facts }: { facts: readonly (readonly [string, Child])[] }) {
  return facts.length === 0 ? null : (
    <dl class="facts">
      {facts.map(([name, value]) => (
        <div>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
