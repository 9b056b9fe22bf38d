import type { ByteString } from '../byte-string.js';
import { nameOf } from '../snapshot/path.js';
import { compileWildcard } from './wildmatch.js';

/** The path is from the root, and must be under the pattern's folder. */
export type PathMatcher = (path: ByteString, isFolder: boolean) => boolean;

/** A pattern of a .gitignore or .gitattributes file, whose `folder` is empty or ends in a slash. */
export function compilePattern(folder: ByteString, pattern: ByteString): PathMatcher {
  const foldersOnly = pattern.endsWith('/');
  const body = foldersOnly ? pattern.slice(0, -1) : pattern;
  const matches = compileWildcard(body.replace(/^\//, ''), true);
  // A pattern with no slash is for a name at any depth.
  const byName = !body.includes('/');
  return (path, isFolder) =>
    (isFolder || !foldersOnly) && matches(byName ? nameOf(path) : path.slice(folder.length));
}

/** The pattern for exactly this path, as it is written in .gitattributes. */
export function literalPattern(path: ByteString): ByteString {
  const pattern = `/${path.replace(/[*?[\\]/g, '\\$&')}`;
  if (!/[^!#-~\x80-\xff]/.test(pattern)) return pattern;
  const octal = (char: string) => `\\${char.charCodeAt(0).toString(8).padStart(3, '0')}`;
  return `"${pattern.replace(/["\\]/g, '\\$&').replace(/[^ -~\x80-\xff]/g, octal)}"`;
}
