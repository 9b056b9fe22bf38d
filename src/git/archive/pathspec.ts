import { GitpailError, quote } from '../../errors.js';
import { compileWildcard } from '../attributes/wildmatch.js';
import { type ByteString, toText } from '../byte-string.js';

/** The paths that an archive is limited to: files, folders, or wildcards in which `*` crosses slashes. */
export class Pathspec {
  readonly #items;

  constructor(paths: readonly ByteString[]) {
    this.#items = paths.map((given) => {
      if (given.startsWith(':')) {
        throw new GitpailError('bad-request', `pathspec magic is not supported: ${quote(toText(given))}`);
      }
      const path = given
        .split('/')
        .filter((part) => part !== '' && part !== '.')
        .join('/');
      return {
        given,
        path,
        fixedStart: path.replace(/[*?[\\].*/s, ''),
        wildcard: compileWildcard(path, false),
        used: false,
      };
    });
  }

  /** Whether anything in a folder, whose path ends in a slash, could match. */
  mayMatchIn(folder: ByteString): boolean {
    const overlaps = (start: ByteString) => start.startsWith(folder) || folder.startsWith(start);
    return this.#items.length === 0 || this.#items.some(({ fixedStart }) => overlaps(fixedStart));
  }

  matches(file: ByteString): boolean {
    const matching = this.#items.filter(
      ({ path, wildcard }) => path === '' || `${file}/`.startsWith(`${path}/`) || wildcard(file),
    );
    for (const item of matching) item.used = true;
    return this.#items.length === 0 || matching.length > 0;
  }

  requireAllUsed(): void {
    const unused = this.#items.find(({ used, path }) => !used && path !== '');
    if (unused) {
      throw new GitpailError('not-found', `pathspec ${quote(toText(unused.given))} did not match any files`);
    }
  }
}
