import type { ByteString } from './byte-string.js';

export const BRANCH_PREFIX = 'refs/heads/';
export const TAG_PREFIX = 'refs/tags/';
/** Where the Hugging Face Hub has its pull requests. */
export const PULL_PREFIX = 'refs/pr/';

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the bytes that git forbids
const FORBIDDEN = /[\x00-\x20\x7f~^:?*[\\]|\.\.|@\{|\.$/;

/** The rules of `git check-ref-format`. */
export function isValidRefName(name: ByteString): boolean {
  const components = name.split('/');
  return (
    components.length > 1 &&
    !FORBIDDEN.test(name) &&
    components.every((part) => part !== '' && !part.startsWith('.') && !part.endsWith('.lock'))
  );
}

/** The folders that hold a ref: `refs` and `refs/heads` for `refs/heads/main`. */
export function* foldersOf(name: ByteString): Generator<ByteString> {
  for (let slash = name.indexOf('/'); slash >= 0; slash = name.indexOf('/', slash + 1)) {
    yield name.slice(0, slash);
  }
}
