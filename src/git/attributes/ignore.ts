// .gitignore files. See gitignore(5).
import type { ByteString } from '../byte-string.js';
import { foldersAbove } from '../snapshot/path.js';
import { compilePattern } from './pattern.js';

/** Returns a test of whether the file at the root, with this text, ignores a file. */
export function compileIgnoreFile(text: ByteString): (path: ByteString) => boolean {
  const rules = text.split(/\r?\n/).flatMap((line) => {
    const pattern = withoutTrailingSpaces(line);
    if (pattern === '' || pattern.startsWith('#')) return [];
    return { ignores: !pattern.startsWith('!'), matches: compilePattern('', pattern.replace(/^!/, '')) };
  });
  const isIgnored = (path: ByteString, isFolder: boolean) =>
    rules.findLast(({ matches }) => matches(path, isFolder))?.ignores ?? false;
  // Nothing can bring back what is in an ignored folder.
  return (path) =>
    foldersAbove(path).some((folder) => folder && isIgnored(folder.slice(0, -1), true)) ||
    isIgnored(path, false);
}

function withoutTrailingSpaces(line: ByteString): ByteString {
  let end = 0;
  for (const { 0: token, index } of line.matchAll(/\\.?|[^ ]/gs)) end = index + token.length;
  return line.slice(0, end);
}
