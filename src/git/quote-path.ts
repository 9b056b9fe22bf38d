import type { ByteString } from './byte-string.js';

const LETTERS: Record<string, string> = {
  '\x07': 'a',
  '\b': 'b',
  '\t': 't',
  '\n': 'n',
  '\v': 'v',
  '\f': 'f',
  '\r': 'r',
  '"': '"',
  '\\': '\\',
};

/** As git prints a path: in quotes, with C's escapes, if it needs any. `keepsHighBytes` is `core.quotePath=false`. */
export function quotePath(path: ByteString, keepsHighBytes = false): ByteString {
  const escaped = path.replace(
    keepsHighBytes ? /[^ !#-[\]-~\x80-\xff]/g : /[^ !#-[\]-~]/g,
    (char) => `\\${LETTERS[char] ?? char.charCodeAt(0).toString(8).padStart(3, '0')}`,
  );
  return escaped === path ? path : `"${escaped}"`;
}
