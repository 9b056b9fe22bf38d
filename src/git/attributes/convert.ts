// What the attributes `ident`, `text` and `eol`, and core.autocrlf, do to a file. See gitattributes(5).
import type { ByteString } from '../byte-string.js';
import { type Content, chunksOf } from '../io/content.js';
import type { Oid } from '../object-id.js';
import type { Attributes } from './attributes.js';

export interface Conversion {
  /** Conversions of one name do the same to a blob. */
  readonly name: string;
  readonly apply: (content: ByteString) => ByteString;
}

export interface EolSettings {
  readonly autocrlf: boolean | 'input';
  /** Whether core.eol is `crlf`. */
  readonly prefersCrlf: boolean;
}

/** For a file that is stored with LF. */
export interface EolRule {
  /** Whether that is so only if it looks like text. */
  readonly guesses: boolean;
  /** Whether it is checked out with CRLF. */
  readonly crlf: boolean;
}

export interface LineEnds {
  readonly crlf: number;
  readonly loneLf: number;
  /** By git's guess. If so, the counts may be short. */
  readonly isBinary: boolean;
}

export const TO_CRLF: Conversion = { name: 'crlf', apply: (content) => content.replace(/\r?\n/g, '\r\n') };
export const TO_LF: Conversion = { name: 'lf', apply: (content) => content.replaceAll('\r\n', '\n') };
export const EMPTY_IDENT: Conversion = {
  name: 'no ident',
  apply: (content) => content.replace(/\$Id:[^$\n]*\$/g, '$$Id$$'),
};

export function identOf(blob: Oid): Conversion {
  return {
    name: 'ident',
    apply: (content) => content.replace(/\$Id(?:: ?[^$ \n]* ?)?\$/g, () => `$Id: ${blob} $`),
  };
}

/** Undefined if line ends are left alone. */
export function eolRuleOf(
  attributes: Attributes,
  { autocrlf, prefersCrlf }: EolSettings,
): EolRule | undefined {
  const text = [attributes.get('text'), attributes.get('crlf')].find(
    (state) => typeof state === 'boolean' || state === 'auto' || state === 'input',
  );
  const eol = attributes.get('eol');
  if (text === false) return undefined;
  if (eol === 'lf' || eol === 'crlf') return { guesses: text === 'auto', crlf: eol === 'crlf' };
  if (text === undefined && !autocrlf) return undefined;
  const crlf = text !== 'input' && (autocrlf === true || (!autocrlf && prefersCrlf));
  return { guesses: text === undefined || text === 'auto', crlf };
}

/** Under a guess, a file that has a carriage return already is left alone. */
export function gainsCrlf({ guesses, crlf }: EolRule, ends: LineEnds): boolean {
  return crlf && ends.loneLf > 0 && !(guesses && (ends.isBinary || ends.crlf > 0));
}

/** On the way out, with no settings, in the order in which git applies them. */
export function conversionsFor(attributes: Attributes, blob: Oid): Conversion[] {
  const rule = eolRuleOf(attributes, { autocrlf: false, prefersCrlf: false });
  const ifText = (content: ByteString) =>
    rule && gainsCrlf(rule, countLineEnds(Buffer.from(content, 'latin1'), rule))
      ? TO_CRLF.apply(content)
      : content;
  return [
    ...(attributes.get('ident') === true ? [identOf(blob)] : []),
    ...(rule?.crlf ? [rule.guesses ? { name: 'auto', apply: ifText } : TO_CRLF] : []),
  ];
}

export function convert(content: Buffer, conversions: readonly Conversion[]): Buffer {
  return Buffer.from(
    conversions.reduce((text, { apply }) => apply(text), content.toString('latin1')),
    'latin1',
  );
}

const [LF, CR, END_OF_FILE] = [0x0a, 0x0d, 0x1a];
/** Backspace, tab, form feed and escape count as printable. */
const PRINTABLE_CONTROLS = (1 << 0x08) | (1 << 0x09) | (1 << 0x0c) | (1 << 0x1b);

export function countLineEnds(content: Content, { guesses }: Pick<EolRule, 'guesses'>): LineEnds {
  let [crlf, loneLf, returns, printable, others, previous] = [0, 0, 0, 0, 0, 0];
  for (const chunk of chunksOf(content)) {
    if (guesses && chunk.includes(0)) return { crlf, loneLf, isBinary: true };
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at] ?? 0;
      if (byte === LF && previous === CR) crlf++;
      else if (byte === LF) loneLf++;
      else if (byte === CR) returns++;
      else if (byte < 0x20 ? (PRINTABLE_CONTROLS >> byte) & 1 : byte !== 0x7f) printable++;
      else others++;
      previous = byte;
    }
  }
  if (previous === END_OF_FILE) others--;
  return { crlf, loneLf, isBinary: returns > crlf || Math.floor(printable / 128) < others };
}
