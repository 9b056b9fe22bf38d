// The placeholders of "PRETTY FORMATS" in git-log(1).
import type { ByteString } from './byte-string.js';
import { ageOf, type DateForm, dateForms } from './dates.js';
import type { Oid } from './object-id.js';
import type { Commit } from './objects/commit.js';
import type { Signature } from './objects/signature.js';

export interface Shown {
  readonly oid: Oid;
  readonly commit: Commit;
  /** Such as `HEAD -> main, tag: v1`. */
  readonly decoration: ByteString;
  readonly abbreviate: (oid: Oid) => string;
  readonly dateForm?: DateForm | undefined;
  /** In seconds. Without it there are no relative dates, so an archive is the same whenever it is made. */
  readonly now?: number;
}

const COLOUR = /%C(?:red|green|blue|reset|\([^)]*\))/;
const PLACEHOLDER = new RegExp(`${COLOUR.source}|%(?:x([0-9a-fA-F]{2})|([ac])(.)|(.))`, 'g');

/** The first that git would expand and `expandFormat` does not. */
export function unsupportedIn(format: ByteString): ByteString | undefined {
  return /%(?:[-+ ][%A-Za-z(]|[ac][hlL]|[efmNS]|[gG].|[<>w(][^)]*\))/.exec(format.replaceAll('%%', ''))?.[0];
}

/** The first paragraph, on one line, and the rest. */
export function splitMessage(message: ByteString): { subject: ByteString; body: ByteString } {
  const lines = message.split('\n');
  const isBlank = (line: ByteString) => !/[^ \t\r]/.test(line);
  const take = (blank: boolean) => {
    const count = lines.findIndex((line) => isBlank(line) !== blank);
    return lines.splice(0, count < 0 ? lines.length : count);
  };
  take(true);
  const subject = take(false).map(withoutTrailingSpace).join(' ');
  take(true);
  return { subject, body: lines.join('\n') };
}

export function withoutTrailingSpace(line: ByteString): ByteString {
  let end = line.length;
  while (end > 0 && ' \t\r\n'.includes(line.charAt(end - 1))) end--;
  return line.slice(0, end);
}

/** As `git stripspace` leaves it: no space at the ends of lines, and blank lines only singly and between others. */
export function tidyMessage(message: ByteString): ByteString {
  const text = message.split('\n').map(withoutTrailingSpace).join('\n');
  return `${text}\n`.replace(/\n{3,}/g, '\n\n').replace(/^\n+|(?<=\n)\n$/g, '');
}

/** A placeholder that is not known stays as it is, as in git. Colours come to nothing. */
export function expandFormat(format: ByteString, shown: Shown): ByteString {
  const { oid, commit, decoration, abbreviate } = shown;
  const values: Record<string, () => ByteString> = {
    '%': () => '%',
    n: () => '\n',
    H: () => oid,
    h: () => abbreviate(oid),
    T: () => commit.tree,
    t: () => abbreviate(commit.tree),
    P: () => commit.parents.join(' '),
    p: () => commit.parents.map(abbreviate).join(' '),
    D: () => decoration,
    d: () => decoration && ` (${decoration})`,
    s: () => splitMessage(commit.message).subject,
    b: () => splitMessage(commit.message).body,
    B: () => commit.message,
  };
  return format.replace(PLACEHOLDER, (whole, byte, who, field, key) => {
    if (COLOUR.test(whole)) return '';
    if (byte) return String.fromCharCode(Number.parseInt(byte, 16));
    return (
      (who ? fieldsOf(who === 'a' ? commit.author : commit.committer, shown)[field] : values[key]?.()) ??
      whole
    );
  });
}

function fieldsOf(signature: Signature, { dateForm = 'default', now }: Shown): Record<string, ByteString> {
  const dates = dateForms(signature);
  const { name: n, email: e } = signature;
  return {
    n,
    e,
    N: n,
    E: e,
    ...(now !== undefined && { r: ageOf(signature, now) }),
    d: dates[dateForm],
    t: dates.unix,
    s: dates.short,
    i: dates.iso,
    I: dates['iso-strict'],
    D: dates.rfc,
  };
}
