import { GitpailError, quote } from '../../errors.js';
import { type ByteString, fromText, toText } from '../byte-string.js';

const MAX_PATH = 1024;
const MAX_NAME = 255;
/** Windows takes a backslash for a slash, and these spellings for `.git`. */
const GIT_FOLDER = /(^|\\)(\.git|git~1)[. ]*($|[:\\])/i;
/** macOS leaves these out of a name. */
const IGNORABLE = /[\u200c-\u200f\u202a-\u202e\u206a-\u206f\ufeff]/g;

/** A path for a new file: one that `git fsck` accepts and that git will check out. */
export function checkPath(text: string): ByteString {
  const path = fromText(text);
  const problem = problemOf(text, path);
  if (problem) throw new GitpailError('bad-request', `${quote(text)} is not a valid path: ${problem}`);
  return path;
}

/** Whether writing to it stays within a work tree and out of its .git, on any file system. */
export function isSafePath(path: ByteString): boolean {
  const text = /[\x80-\xff]/.test(path) ? toText(path).replace(IGNORABLE, '') : path;
  const parts = text.split(process.platform === 'win32' ? /[/\\]/ : '/');
  return !parts.some((name) => /^\.{0,2}$/.test(name) || GIT_FOLDER.test(name));
}

function problemOf(text: string, path: ByteString): string | undefined {
  const names = text.replace(IGNORABLE, '').split('/');
  if (/\0|\p{Surrogate}/u.test(text)) return 'it has a NUL, or is not Unicode';
  if (names.some((name) => /^\.{0,2}$/.test(name))) return "no part of it can be empty, '.' or '..'";
  if (names.some((name) => GIT_FOLDER.test(name))) return "no part of it can be '.git'";
  if (path.length > MAX_PATH || path.split('/').some((name) => name.length > MAX_NAME)) {
    return `it can have ${MAX_PATH} bytes, and each part ${MAX_NAME}`;
  }
  return undefined;
}

/** The folders that a path is in, from the root down: empty, or ending in a slash. */
export function foldersAbove(path: ByteString): ByteString[] {
  return ['', ...Array.from(path.matchAll(/\//g), ({ index }) => path.slice(0, index + 1))];
}

export function nameOf(path: ByteString): ByteString {
  return path.slice(path.lastIndexOf('/') + 1);
}
