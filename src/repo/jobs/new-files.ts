// Finds, among the blobs that a push brings, the LFS pointers and the files that are large enough to need one.

import type { ByteString } from '../../git/byte-string.js';
import { rootOf } from '../../git/graph/changes.js';
import type { Row, RowSet } from '../../git/graph/row.js';
import { linksOf } from '../../git/graph/walk.js';
import { type LfsObject, mayBePointer, parsePointer } from '../../git/lfs-pointer.js';
import { TreeCursor } from '../../git/objects/tree.js';
import type { ObjectReader } from '../../git/pack/object-reader.js';

export interface NewFiles {
  readonly large: readonly { readonly path: ByteString; readonly size: number }[];
  readonly pointers: readonly (LfsObject & { readonly path: ByteString })[];
}

export const NO_NEW_FILES: NewFiles = { large: [], pointers: [] };

/** A path is only for showing, and a chain of trees can make one of any length. */
const MAX_PATH = 1024;

export function findNewFiles(reader: ObjectReader, rows: RowSet, largeFrom: number): NewFiles {
  const { table } = reader;
  const notable = new Map<Row, LfsObject | undefined>();
  for (const row of rows) {
    if (table.type(row) !== 'blob') continue;
    const pointer = mayBePointer(table.size(row)) ? parsePointer(reader.readBuffer(row)) : undefined;
    if (pointer || table.size(row) >= largeFrom) notable.set(row, pointer);
  }
  const files = [...pathsOf(reader, rows, new Set(notable.keys()))].map(([row, path]) => ({
    row,
    path,
    pointer: notable.get(row),
  }));
  return {
    large: files.flatMap(({ row, path, pointer }) => (pointer ? [] : { path, size: table.size(row) })),
    pointers: files.flatMap(({ path, pointer }) => (pointer ? { path, ...pointer } : [])),
  };
}

/** A commit's links say whether it brought a blob, and by way of which trees. So no other tree is opened. */
function* pathsOf(reader: ObjectReader, rows: RowSet, unnamed: Set<Row>): Generator<[Row, ByteString]> {
  const { table } = reader;
  for (const commit of rows) {
    if (unnamed.size === 0) return;
    if (table.type(commit) !== 'commit') continue;
    const links = linksOf(table, commit);
    if (!links.some((row) => unnamed.has(row))) continue;

    const unopened = new Set(links);
    const pending = [{ tree: rootOf(reader, commit), folder: '' }];
    for (const { tree, folder } of pending) {
      if (!unopened.delete(tree)) continue;
      for (const entry = new TreeCursor(reader.readBuffer(tree), table.idLength); !entry.done; entry.next()) {
        const row = table.findId(entry.content, entry.idStart);
        if (!unopened.has(row)) continue;
        const path = (folder + entry.content.toString('latin1', entry.nameStart, entry.nameEnd)).slice(
          -MAX_PATH,
        );
        if (entry.type === 'tree' && table.type(row) === 'tree') {
          pending.push({ tree: row, folder: `${path}/` });
        } else if (unnamed.delete(row)) yield [row, path];
      }
    }
  }
}
