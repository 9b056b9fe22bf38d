// A model or dataset card: the YAML at the top of README.md, and the tags that the Hugging Face Hub makes of it.
import { createRequire } from 'node:module';
import { GitpailError, messageOf } from '../errors.js';
import type { RepositoryType } from './name.js';

export const CARD_FILE = 'README.md';
/** The catalog repeats them. */
const MAX_TAGS = 200;
const MAX_TAG_LENGTH = 150;
/** About the most that aliases can make of the front matter. */
const MAX_EXPANDED = 32 * 1024 * 1024;

/** Most threads and commands never read a card. */
const loadYaml = (): typeof import('yaml') => createRequire(import.meta.url)('yaml');

export type CardData = Record<string, unknown>;

const DATASET_FIELDS =
  'task_categories task_ids annotations_creators language_creators multilinguality source_datasets language license size_categories';

/** Each field that gives tags, and what they begin with. */
const TAG_FIELDS: Record<RepositoryType, Record<string, string>> = {
  model: {
    library_name: '',
    tags: '',
    pipeline_tag: '',
    language: '',
    datasets: 'dataset:',
    base_model: 'base_model:',
    license: 'license:',
  },
  dataset: {
    ...Object.fromEntries(DATASET_FIELDS.split(' ').map((field) => [field, `${field}:`])),
    tags: '',
  },
  space: { sdk: '', tags: '', license: 'license:' },
};

/** The lines after the first, and which of them ends the front matter: -1 if there is none. */
function findFrontMatter(text: string): { lines: string[]; end: number } {
  const [opening, ...lines] = text.trimStart().split(/\r\n?|\n/);
  return {
    lines,
    end: opening?.trimEnd() === '---' ? lines.findIndex((line) => line.trimEnd() === '---') : -1,
  };
}

export function withoutCard(text: string): string {
  const { lines, end } = findFrontMatter(text);
  return end < 0 ? text : lines.slice(end + 1).join('\n');
}

/** Undefined if the text has no front matter. Fails if it has some that is not a YAML mapping. */
export function parseCard(text: string): CardData | undefined {
  const { lines, end } = findFrontMatter(text);
  if (end < 0) return undefined;
  // The blank line makes the numbers in a message those of the file.
  const yaml = ['', ...lines.slice(0, end)].join('\n');
  const maxAliasCount = Math.ceil(MAX_EXPANDED / (yaml.length + 1));
  const { parse } = loadYaml();
  let data: unknown;
  try {
    // JSON has no cycles, which YAML allows.
    data = JSON.parse(
      JSON.stringify(parse(yaml, { logLevel: 'error', uniqueKeys: false, merge: true, maxAliasCount })),
    );
  } catch (error) {
    throw new GitpailError(
      'bad-request',
      `the card's front matter is not valid YAML: ${messageOf(error).split(/:?\n/)[0]}`,
    );
  }
  if (typeof data === 'object' && !Array.isArray(data)) return withListOfTags((data ?? {}) as CardData);
  throw new GitpailError('bad-request', "the card's front matter must be lines such as 'license: mit'");
}

/** Python fails on any other `tags`, and with it a whole listing. */
function withListOfTags(card: CardData): CardData {
  return 'tags' in card ? { ...card, tags: wordsIn(card.tags) } : card;
}

function wordsIn(field: unknown): string[] {
  const words = [field]
    .flat()
    .map((value) => (typeof value === 'number' || typeof value === 'string' ? `${value}`.trim() : ''));
  return words.filter(Boolean);
}

/** What the catalog repeats of a card. */
export function labelsOf(
  type: RepositoryType,
  card: CardData = {},
): { tags: string[]; pipelineTag: string | undefined } {
  const fits = (tag: string) => tag.length <= MAX_TAG_LENGTH;
  const tags = Object.entries(TAG_FIELDS[type]).flatMap(([field, prefix]) =>
    wordsIn(card[field]).map((word) => prefix + word),
  );
  return {
    tags: [...new Set(tags)].filter(fits).slice(0, MAX_TAGS),
    pipelineTag: wordsIn(card.pipeline_tag).find(fits),
  };
}
