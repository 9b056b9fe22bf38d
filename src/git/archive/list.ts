import { GitpailError, quote } from '../../errors.js';
import { AttributeRules, type Attributes } from '../attributes/attributes.js';
import { type ByteString, toText } from '../byte-string.js';
import type { Row } from '../graph/row.js';
import type { Oid } from '../object-id.js';
import { parseTree, type TreeEntry } from '../objects/tree.js';
import type { ObjectReader } from '../pack/object-reader.js';
import type { Pathspec } from '../pathspec.js';

/** A small tree can name the same subtree so often that it has billions of paths. */
const MAX_ENTRIES = 1_000_000;
const MAX_DEPTH = 1024;

export interface Listed {
  /** A folder's ends in a slash. A submodule is an empty folder. */
  readonly path: ByteString;
  readonly mode: number;
  readonly oid: Oid;
  readonly attributes: Attributes;
}

/** What `git archive` puts in an archive of a tree, in its order. A folder is listed only if it leads to something. */
export function listForArchive(reader: ObjectReader, root: Row, pathspec: Pathspec): Listed[] {
  const { table } = reader;
  const listed: Listed[] = [];
  let visited = 0;

  /** `unlisted` has the folders on the way here that nothing has yet been found in. */
  function walk(
    tree: Row,
    folder: ByteString,
    inherited: AttributeRules,
    unlisted: Listed[],
    ignored: boolean,
  ): void {
    const entries = parseTree(reader.readBuffer(tree), table.idLength);
    visited += entries.length;
    if (visited > MAX_ENTRIES || folder.split('/').length > MAX_DEPTH) {
      throw new GitpailError(
        'too-large',
        `an archive can have ${MAX_ENTRIES} files, ${MAX_DEPTH} folders deep`,
      );
    }
    const own = entries.find(({ name, type }) => name === '.gitattributes' && type === 'blob');
    const rules = own ? inherited.within(folder, reader.readBuffer(table.find(own.oid))) : inherited;

    for (const entry of entries) {
      const path = checkedPath(folder, entry);
      const attributes = rules.of(path, entry.type !== 'blob');
      const item = {
        path: entry.type === 'blob' ? path : `${path}/`,
        mode: entry.mode,
        oid: entry.oid,
        attributes,
      };
      const leftOut = ignored || attributes.get('export-ignore') === true;
      if (entry.type === 'tree') {
        if (!pathspec.mayMatchIn(item.path)) continue;
        unlisted.push(item);
        // Even an ignored folder is walked, since a path that names something in it is no error.
        walk(table.find(entry.oid), item.path, rules, unlisted, leftOut);
        if (unlisted.at(-1) === item) unlisted.pop();
      } else if (pathspec.matches(path) && !ignored) {
        listed.push(...unlisted.splice(0), ...(leftOut ? [] : [item]));
      }
    }
  }

  walk(root, '', new AttributeRules(), [], false);
  pathspec.requireAllUsed();
  return listed;
}

/** A push is not checked for these, and unpacking them could write outside the archive's folder. */
function checkedPath(folder: ByteString, { name }: TreeEntry): ByteString {
  if (!/^(\.\.?|\.git)$|\//i.test(name)) return folder + name;
  throw new GitpailError('bad-object', `invalid path ${quote(toText(folder + name))}`);
}
