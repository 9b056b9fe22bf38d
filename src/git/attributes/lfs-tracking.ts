// Which paths .gitattributes files give to Git LFS, and how to add one.
import type { ByteString } from '../byte-string.js';
import { foldersAbove } from '../snapshot/path.js';
import { AttributeRules } from './attributes.js';

export const ATTRIBUTES_FILE = '.gitattributes';
export const IN_LFS = 'filter=lfs diff=lfs merge=lfs -text';
export const NOT_IN_LFS = '!filter !diff !merge';

/** Returns a test of a path. `readFile` is asked once for each folder's file. */
export function lfsTracking(
  readFile: (path: ByteString) => Buffer | undefined,
): (path: ByteString) => boolean {
  const byFolder = new Map<ByteString, AttributeRules>();
  const within = (outer: AttributeRules, folder: ByteString) => {
    let rules = byFolder.get(folder);
    if (!rules) {
      const file = readFile(folder + ATTRIBUTES_FILE);
      rules = file ? outer.within(folder, file) : outer;
      byFolder.set(folder, rules);
    }
    return rules;
  };
  return (path) =>
    foldersAbove(path).reduce(within, new AttributeRules()).of(path, false).get('filter') === 'lfs';
}

/** The last line that matches wins. Git reads no further than a NUL, such as UTF-16 has. */
export function withLines(file: Buffer, lines: Iterable<ByteString>): Buffer {
  const text = file.toString('latin1');
  const end = text.includes('\0') ? text.lastIndexOf('\n', text.indexOf('\0')) + 1 : text.length;
  const before = text.slice(0, end);
  const newline = before.includes('\r\n') ? '\r\n' : '\n';
  const added = Array.from(lines, (line) => line + newline);
  const gap = before === '' || before.endsWith('\n') ? '' : newline;
  return Buffer.from(before + gap + added.join('') + text.slice(end), 'latin1');
}
