// What the attributes `ident`, `text` and `eol` do to a file on its way out of a repository.
import type { ByteString } from '../byte-string.js';
import type { Oid } from '../object-id.js';
import type { Attributes } from './attributes.js';

export interface Conversion {
  /** Conversions of one name do the same to a blob. */
  readonly name: string;
  readonly apply: (content: ByteString) => ByteString;
}

const CRLF: Conversion = { name: 'crlf', apply: (content) => content.replace(/\r?\n/g, '\r\n') };
const AUTO_CRLF: Conversion = {
  name: 'auto',
  apply: (content) => (isPlainText(content) ? CRLF.apply(content) : content),
};

/** In the order in which git applies them. */
export function conversionsFor(attributes: Attributes, blob: Oid): Conversion[] {
  const conversions: Conversion[] = [];
  if (attributes.get('ident') === true) {
    conversions.push({
      name: 'ident',
      apply: (content) => content.replace(/\$Id(?:: ?[^$ \n]* ?)?\$/g, () => `$Id: ${blob} $`),
    });
  }
  const text = attributes.get('text') ?? attributes.get('crlf');
  if (attributes.get('eol') === 'crlf' && text !== false) {
    conversions.push(text === 'auto' ? AUTO_CRLF : CRLF);
  }
  return conversions;
}

export function convert(content: Buffer, conversions: readonly Conversion[]): Buffer {
  return Buffer.from(
    conversions.reduce((text, { apply }) => apply(text), content.toString('latin1')),
    'latin1',
  );
}

/** Git's guess. A file that has a carriage return already is left alone too. */
function isPlainText(content: ByteString): boolean {
  let printable = 0;
  let other = content.endsWith('\x1a') ? -1 : 0;
  for (const char of content) {
    if (char === '\0' || char === '\r') return false;
    if ((char >= ' ' && char !== '\x7f') || '\b\t\x1b\f'.includes(char)) printable++;
    else if (char !== '\n') other++;
  }
  return Math.floor(printable / 128) >= other;
}
