// Git's configuration files: reading them, and changing one while all else in it stays. See git-config(1).
import { GitpailError, quote } from '../errors.js';
import { type ByteString, toText } from './byte-string.js';

/** A name with no `=` after it has null, which counts as true. */
export type ConfigValue = ByteString | null;

export interface ConfigEntry {
  /** In the form that `normalizeKey` gives. */
  readonly key: ByteString;
  readonly value: ConfigValue;
}

/** A section's header or an entry, and where it stands. */
interface Item {
  readonly section: ByteString;
  readonly entry?: ConfigEntry;
  readonly start: number;
  readonly end: number;
}

const GAP = /(?:[ \t\r\n]+|[#;][^\n]*)/y;
const HEADER = /\[([A-Za-z0-9.-]+)(?:[ \t]+"((?:[^"\\\n]|\\[^\n])*)")?\](?:[ \t\r]*(?:[#;][^\n]*)?\n)?/y;
const NAME = /([A-Za-z][A-Za-z0-9-]*)[ \t]*(?:(=)|\r?\n|$)/y;
const ESCAPES: Record<string, string> = { n: '\n', t: '\t', b: '\b', '\\': '\\', '"': '"', '\n': '' };

/** Only the subsection, between the first dot and the last, keeps its letter case. */
export function normalizeKey(key: ByteString): ByteString {
  const [, section, subsection = '', name] =
    /^([A-Za-z0-9-]+)(\..*)?\.([A-Za-z][A-Za-z0-9-]*)$/.exec(key) ?? [];
  if (!section || !name) throw new GitpailError('bad-request', `invalid key: ${quote(toText(key))}`);
  return `${section.toLowerCase()}${subsection}.${name.toLowerCase()}`;
}

/** Undefined for what is no boolean. */
export function parseBoolean(value: ConfigValue): boolean | undefined {
  if (value === null || /^(true|yes|on)$/i.test(value)) return true;
  if (/^(false|no|off|)$/i.test(value)) return false;
  const number = parseInteger(value);
  return number === undefined ? undefined : number !== 0;
}

export function parseInteger(value: ConfigValue): number | undefined {
  const [, digits, unit = ''] = /^([-+]?\d+)([kmg]?)$/i.exec(value ?? '') ?? [];
  return digits ? Number(digits) * 1024 ** ['', 'k', 'm', 'g'].indexOf(unit.toLowerCase()) : undefined;
}

/** Immutable. */
export class ConfigFile {
  readonly text: ByteString;
  readonly #path: string;
  readonly #items: readonly Item[];

  /** The path is for messages. */
  constructor(text: ByteString, path: string) {
    this.text = text;
    this.#path = path;
    this.#items = [...itemsOf(text, path)];
  }

  get entries(): ConfigEntry[] {
    return this.#items.flatMap(({ entry }) => entry ?? []);
  }

  /** In place of all the values that the key has. */
  with(key: ByteString, value: ByteString): ConfigFile {
    const old = this.#itemsOf(key);
    if (old.length === 0) return this.withAdded(key, value);
    return this.#replace(old, (item) => (item === old.at(-1) ? encodeEntry(key, value) : ''));
  }

  withAdded(key: ByteString, value: ByteString): ConfigFile {
    const section = sectionOf(normalizeKey(key));
    const last = this.#items.findLast((item) => item.section === section);
    const at = last?.end ?? this.text.length;
    const gap = at === 0 || this.text[at - 1] === '\n' ? '' : '\n';
    const added = gap + (last ? '' : encodeHeader(sectionOf(key))) + encodeEntry(key, value);
    return this.#replace([{ start: at, end: at }], () => added);
  }

  /** A section that is left with nothing, not even a comment, goes too. */
  without(key: ByteString): ConfigFile {
    const file = this.#replace(this.#itemsOf(key), () => '');
    const emptied = file.#items.filter(({ section, entry, start, end }, index) => {
      const next = file.#items[index + 1];
      const rest = file.text.slice(start, end).replace(/\[.*\]/, '') + file.text.slice(end, next?.start);
      return section === sectionOf(normalizeKey(key)) && !entry && !next?.entry && rest.trim() === '';
    });
    return file.#replace(emptied, () => '');
  }

  /** With no new name, the section is removed. */
  withSectionRenamed(from: ByteString, to?: ByteString): ConfigFile {
    const items = this.#items.filter(
      ({ section, entry }) => section === from && (to === undefined || !entry),
    );
    return this.#replace(items, () => (to === undefined ? '' : encodeHeader(to)));
  }

  #itemsOf(key: ByteString): Item[] {
    const normal = normalizeKey(key);
    return this.#items.filter(({ entry }) => entry?.key === normal);
  }

  #replace<Span extends Pick<Item, 'start' | 'end'>>(
    spans: Span[],
    by: (span: Span) => ByteString,
  ): ConfigFile {
    const text = spans.reduceRight(
      (all, span) => all.slice(0, span.start) + by(span) + all.slice(span.end),
      this.text,
    );
    return new ConfigFile(text, this.#path);
  }
}

function* itemsOf(text: ByteString, path: string): Generator<Item> {
  let at = text.startsWith('\xef\xbb\xbf') ? 3 : 0;
  function take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = at;
    const match = pattern.exec(text);
    at += match?.[0].length ?? 0;
    return match;
  }
  function malformed(): never {
    const line = text.slice(0, at).split('\n').length;
    throw new GitpailError('configuration', `bad config line ${line} in file ${path}`);
  }
  function takeValue(): ByteString {
    let [value, spaces, isQuoted, isComment] = ['', '', false, false];
    const next = () => {
      if (text.startsWith('\r\n', at)) at++;
      return at < text.length ? text.charAt(at++) : '\n';
    };
    for (let char = next(); char !== '\n'; char = next()) {
      isComment ||= !isQuoted && (char === '#' || char === ';');
      if (isComment) continue;
      if (!isQuoted && ' \t\r'.includes(char)) {
        if (value) spaces += char;
        continue;
      }
      if (char === '"') isQuoted = !isQuoted;
      value += spaces + (char === '\\' ? (ESCAPES[next()] ?? malformed()) : char === '"' ? '' : char);
      spaces = '';
    }
    if (isQuoted) at--;
    return isQuoted ? malformed() : value;
  }

  for (let section = ''; at < text.length; ) {
    if (take(GAP)) continue;
    let start = at;
    while (text[start - 1] === ' ' || text[start - 1] === '\t') start--;
    const [, name, subsection] = take(HEADER) ?? [];
    if (name) {
      section =
        name.toLowerCase() + (subsection === undefined ? '' : `.${subsection.replace(/\\(.)/gs, '$1')}`);
      yield { section, start, end: at };
      continue;
    }
    const [, variable = '', equals] = take(NAME) ?? malformed();
    const key = (section && `${section}.`) + variable.toLowerCase();
    yield { section, entry: { key, value: equals ? takeValue() : null }, start, end: at };
  }
}

const sectionOf = (key: ByteString) => key.slice(0, key.lastIndexOf('.'));
const escapeQuotes = (text: ByteString) => text.replace(/["\\]/g, '\\$&');

function encodeHeader(section: ByteString): ByteString {
  const dot = section.indexOf('.');
  return dot < 0
    ? `[${section}]\n`
    : `[${section.slice(0, dot)} "${escapeQuotes(section.slice(dot + 1))}"]\n`;
}

function encodeEntry(key: ByteString, value: ByteString): ByteString {
  const escaped = escapeQuotes(value).replaceAll('\n', '\\n').replaceAll('\t', '\\t');
  return `\t${key.slice(key.lastIndexOf('.') + 1)} = ${/^ | $|[#;\r]/.test(value) ? `"${escaped}"` : escaped}\n`;
}
