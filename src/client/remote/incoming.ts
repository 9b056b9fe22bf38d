// Indexes a pack that has been fetched, completes it if it is thin, and checks that nothing it names is missing.
import { closeSync, openSync, writeSync } from 'node:fs';
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { ObjectTable } from '../../git/graph/object-table.js';
import { NO_ROW, type Row } from '../../git/graph/row.js';
import { checksumOf, trailerOf } from '../../git/io/checksum.js';
import { FileContent } from '../../git/io/file-content.js';
import { Spares } from '../../git/io/spares.js';
import { hashObject, type Oid } from '../../git/object-id.js';
import { parseCommitLinks } from '../../git/objects/commit.js';
import { parseTagTarget } from '../../git/objects/tag.js';
import { TreeCursor } from '../../git/objects/tree.js';
import type { ObjectType } from '../../git/objects/type.js';
import { deflate } from '../../git/pack/deflate.js';
import { encodeEntryHeader, encodePackHeader } from '../../git/pack/header.js';
import { encodeIndexOf, indexPack } from '../../git/pack/index-pack.js';
import { createInflater } from '../../git/pack/inflate.js';
import { ObjectReader } from '../../git/pack/object-reader.js';
import { NO_LIMITS } from '../../limits.js';
import { osPath } from '../files.js';
import type { GitFolder } from '../repository/folder.js';
import { Objects } from '../repository/objects.js';

export interface Incoming {
  readonly repository: GitFolder;
  readonly path: ByteString;
  /** The commits that may lack their parents. */
  readonly shallow: readonly Oid[];
}

export interface Indexed {
  readonly checksum: string;
  readonly count: number;
  readonly index: Uint8Array;
  /** Those of `shallow` that came, and do lack a parent. */
  readonly cutOff: readonly Oid[];
}

export function indexIncoming({ repository, path, shallow }: Incoming, checkpoint: () => void): Indexed {
  const objects = new Objects(repository);
  const table = new ObjectTable(repository.format);
  const fd = openSync(osPath(path), 'r+');
  const spares = new Spares();
  const open = () => new FileContent(openSync(osPath(path), 'r'), { spares });
  let file = open();
  const { spillDirectory } = objects;
  const reader = new ObjectReader({
    table,
    openPack: () => file,
    inflate: createInflater(),
    spillDirectory,
    spares,
    limits: NO_LIMITS,
    checkpoint,
  });

  function overwrite(offset: number, chunks: Iterable<Buffer>): number {
    let end = offset;
    for (const chunk of chunks) {
      for (let done = 0; done < chunk.length; )
        done += writeSync(fd, chunk, done, chunk.length - done, end + done);
      end += chunk.length;
    }
    const stale = file;
    file = open();
    stale.close();
    return end;
  }

  const borrowed = new Set<Row>();
  /** A pack on disk has to hold its own bases. They go where its checksum was. */
  function borrow(oid: Oid): Row {
    if (!objects.has(oid)) return NO_ROW;
    const { type, content } = objects.open(oid);
    if (hashObject(table.format, type, content).toString('hex') !== oid)
      throw new GitpailError('damaged', `the object ${oid} is corrupt`);
    const header = encodeEntryHeader({ kind: 'whole', type, size: content.length });
    const offset = file.length - table.idLength;
    const end = overwrite(overwrite(offset, [header]), deflate(content));
    overwrite(end, [Buffer.alloc(table.idLength)]);
    const sizes = { length: end - offset, headerLength: header.length, dataSize: content.length };
    const row = table.addEntry({ offset, ...sizes, base: NO_ROW, namesBaseById: false });
    table.identify(row, type, content.length, Buffer.from(oid, 'hex'));
    borrowed.add(row);
    return row;
  }

  try {
    indexPack(reader, { findBase: borrow });
    const cutOff = checkLinks(reader, objects, borrowed, new Set(shallow));
    if (borrowed.size > 0) {
      overwrite(0, [encodePackHeader(table.rowCount)]);
      const end = file.length - table.idLength;
      overwrite(end, [checksumOf(file, end, table.format)]);
    }
    return {
      checksum: trailerOf(file, table.format).toString('hex'),
      count: table.rowCount,
      index: encodeIndexOf(reader, 0),
      cutOff,
    };
  } finally {
    reader.close();
    file.close();
    objects.close();
    closeSync(fd);
  }
}

/** What a tree shares with its delta's base has been seen to there, so nearly all entries are passed over. */
function checkLinks(
  reader: ObjectReader,
  objects: Objects,
  borrowed: ReadonlySet<Row>,
  shallow: ReadonlySet<Oid>,
): Oid[] {
  const { table } = reader;
  const open = (tree: Row) => new TreeCursor(reader.readBuffer(tree), table.idLength);
  const cutOff: Oid[] = [];
  function expect(from: Row, type: ObjectType, source: Buffer, start = 0): void {
    const row = table.findId(source, start);
    if (row !== NO_ROW && table.type(row) === type) return;
    const oid = source.toString('hex', start, start + table.idLength);
    if (row === NO_ROW && objects.has(oid)) return;
    if (type === 'commit' && shallow.has(table.oid(from))) cutOff.push(table.oid(from));
    else
      throw new GitpailError(
        'remote',
        `the server did not send the ${type} ${oid}, which ${table.oid(from)} needs`,
      );
  }

  for (let row = 0; row < table.rowCount; row++) {
    const type = table.type(row);
    if (type === 'blob' || borrowed.has(row)) continue;
    if (type === 'commit') {
      const { tree, parents } = parseCommitLinks(reader.readBuffer(row), table.format);
      expect(row, 'tree', Buffer.from(tree, 'hex'));
      for (const parent of parents) expect(row, 'commit', Buffer.from(parent, 'hex'));
    } else if (type === 'tag') {
      const target = parseTagTarget(reader.readBuffer(row), table.format);
      expect(row, target.type, Buffer.from(target.oid, 'hex'));
    } else {
      const base = table.base(row) === NO_ROW ? undefined : open(table.base(row));
      for (const entry = open(row); ; entry.next()) {
        if (base) entry.skipEqualEntries(base);
        if (entry.done) break;
        const isShared = base?.seek(entry);
        if (entry.type && !(isShared && base?.namesSameObject(entry)))
          expect(row, entry.type, entry.content, entry.idStart);
        if (isShared) base?.next();
      }
    }
    reader.endLoans();
  }
  return cutOff;
}
