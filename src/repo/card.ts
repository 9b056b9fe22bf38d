// A model or dataset card: the YAML at the top of README.md, and the tags that the Hugging Face Hub makes of it.
import { parse } from 'yaml';
import { GitpailError, messageOf } from '../errors.js';
import type { RepositoryType } from './name.js';

export const CARD_FILE = 'README.md';
/** The catalog repeats them. */
const MAX_TAGS = 200;
const MAX_TAG_LENGTH = 150;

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

/** Undefined if the text has no front matter. Fails if it has some that is not a YAML mapping. */
export function parseCard(text: string): CardData | undefined {
  const [opening, ...lines] = text.trimStart().split(/\r\n?|\n/);
  const end = opening?.trimEnd() === '---' ? lines.findIndex((line) => line.trimEnd() === '---') : -1;
  if (end < 0) return undefined;
  let data: unknown;
  try {
    // The blank line makes the numbers in a message those of the file. JSON has no cycles, which YAML allows.
    data = JSON.parse(
      JSON.stringify(
        parse(['', ...lines.slice(0, end)].join('\n'), { logLevel: 'error', uniqueKeys: false }),
      ),
    );
  } catch (error) {
    throw new GitpailError(
      'bad-request',
      `the card's front matter is not valid YAML: ${messageOf(error).split(/:?\n/)[0]}`,
    );
  }
  if (typeof data === 'object' && !Array.isArray(data)) return (data ?? {}) as CardData;
  throw new GitpailError('bad-request', "the card's front matter must be lines such as 'license: mit'");
}

export function tagsOf(type: RepositoryType, card: CardData = {}): string[] {
  const tags = Object.entries(TAG_FIELDS[type]).flatMap(([field, prefix]) =>
    [card[field]]
      .flat()
      .flatMap((value) =>
        typeof value === 'number' || (typeof value === 'string' && value.trim())
          ? prefix + `${value}`.trim()
          : [],
      ),
  );
  return [...new Set(tags)].filter((tag) => tag.length <= MAX_TAG_LENGTH).slice(0, MAX_TAGS);
}
