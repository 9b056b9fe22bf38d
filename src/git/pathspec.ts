import { GitpailError, quote } from '../errors.js';
import { compileWildcard } from './attributes/wildmatch.js';
import { type ByteString, toText } from './byte-string.js';

const MAGIC = /^:(?:\(([^)]*)\)|([/!^]*):?)/;
const SHORT_MAGIC: Record<string, string> = { '/': 'top', '!': 'exclude', '^': 'exclude' };

/** The paths that a command is limited to: files, folders, or wildcards in which `*` crosses slashes. */
export class Pathspec {
  readonly #included: Item[];
  readonly #excluded: Item[];

  /** They count from `base`, which is empty or ends in a slash. With none, all matches. */
  constructor(paths: readonly ByteString[] = [], base: ByteString = '') {
    const items = paths.map((given) => parseItem(given, base));
    this.#included = items.filter(({ excludes }) => !excludes);
    this.#excluded = items.filter(({ excludes }) => excludes);
  }

  get isEmpty(): boolean {
    return this.#included.length + this.#excluded.length === 0;
  }

  /** Those that are spelled out, and are not the root. */
  get literals(): ByteString[] {
    return this.#included.flatMap(({ path, fixedStart }) => (path && path === fixedStart ? path : []));
  }

  /** Whether anything in a folder, whose path ends in a slash, could match. */
  mayMatchIn(folder: ByteString): boolean {
    const overlaps = (start: ByteString) => start.startsWith(folder) || folder.startsWith(start);
    return this.#included.length === 0 || this.#included.some(({ fixedStart }) => overlaps(fixedStart));
  }

  matches(file: ByteString): boolean {
    let found = this.#included.length === 0;
    for (const item of this.#included) {
      if (item.matches(file)) found = item.used = true;
    }
    return found && !this.#excluded.some((item) => item.matches(file));
  }

  /** The first that stands for a folder of some of these files, as it was given. */
  namedFolder(files: readonly ByteString[]): ByteString | undefined {
    return this.#included.find(({ path }) => files.some((file) => path === '' || file.startsWith(`${path}/`)))
      ?.given;
  }

  /** The first that has matched nothing so far, as it was given. */
  get unused(): ByteString | undefined {
    return this.#included.find(({ used, path }) => !used && path !== '')?.given;
  }

  requireAllUsed(): void {
    const { unused } = this;
    if (unused)
      throw new GitpailError('not-found', `pathspec ${quote(toText(unused))} did not match any files`);
  }
}

interface Item {
  readonly given: ByteString;
  readonly path: ByteString;
  readonly fixedStart: ByteString;
  readonly excludes: boolean;
  readonly matches: (file: ByteString) => boolean;
  used: boolean;
}

function parseItem(given: ByteString, base: ByteString): Item {
  const [spelling = '', long, short = ''] = MAGIC.exec(given) ?? [];
  const magic = new Set(long?.split(',') ?? Array.from(short, (sign) => SHORT_MAGIC[sign]));
  const [isFromTop, excludes, isLiteral] = ['top', 'exclude', 'literal'].map((word) => magic.delete(word));
  if (magic.size > 0) {
    throw new GitpailError('bad-request', `this pathspec magic is not supported: ${quote(toText(given))}`);
  }
  const path = resolvePath(isFromTop ? '' : base, given.slice(spelling.length));
  const fixedStart = isLiteral ? path : path.replace(/[*?[\\].*/s, '');
  const wildcard = fixedStart === path ? undefined : compileWildcard(path, false);
  const matches = (file: ByteString) =>
    path === '' || (file.startsWith(path) && (file[path.length] ?? '/') === '/') || wildcard?.(file) === true;
  return { given, path, fixedStart, excludes: excludes === true, matches, used: false };
}

/** A path from the root, with no `.`, `..` or slash to spare. */
export function resolvePath(base: ByteString, path: ByteString): ByteString {
  const parts: ByteString[] = [];
  for (const part of (base + path).split('/')) {
    if (part !== '..') {
      if (part !== '' && part !== '.') parts.push(part);
    } else if (parts.pop() === undefined) {
      throw new GitpailError('bad-request', `${quote(toText(path))} is outside repository`);
    }
  }
  return parts.join('/');
}
