// .gitignore files. See gitignore(5).
import type { ByteString } from '../byte-string.js';
import { foldersAbove } from '../snapshot/path.js';
import { compilePattern, type PathMatcher } from './pattern.js';

interface Rule {
  readonly ignores: boolean;
  readonly matches: PathMatcher;
}

/** The rules in force in one folder: those of its own file, over those of the folders above. */
export class IgnoreRules {
  /** Strongest last. */
  readonly #rules: readonly Rule[];

  constructor(rules: readonly Rule[] = []) {
    this.#rules = rules;
  }

  within(folder: ByteString, file: ByteString): IgnoreRules {
    const rules = file
      .replace(/^\xef\xbb\xbf/, '')
      .split(/\r?\n|\r$/)
      .flatMap((line) => {
        const pattern = withoutTrailingSpaces(line.replace(/\0.*/s, ''));
        if (pattern === '' || pattern.startsWith('#')) return [];
        return {
          ignores: !pattern.startsWith('!'),
          matches: compilePattern(folder, pattern.replace(/^!/, '')),
        };
      });
    return new IgnoreRules([...this.#rules, ...rules]);
  }

  /** The caller looks at the folders above first: nothing can bring back what is in an ignored one. */
  ignores(path: ByteString, isFolder: boolean): boolean {
    return this.#rules.findLast(({ matches }) => matches(path, isFolder))?.ignores ?? false;
  }
}

/** Returns a test of whether the file at the root, with this text, ignores a file. */
export function compileIgnoreFile(text: ByteString): (path: ByteString) => boolean {
  const rules = new IgnoreRules().within('', text);
  return (path) =>
    foldersAbove(path).some((folder) => folder && rules.ignores(folder.slice(0, -1), true)) ||
    rules.ignores(path, false);
}

function withoutTrailingSpaces(line: ByteString): ByteString {
  let end = 0;
  for (const { 0: token, index } of line.matchAll(/\\.?|[^ ]/gs)) end = index + token.length;
  return line.slice(0, end);
}
