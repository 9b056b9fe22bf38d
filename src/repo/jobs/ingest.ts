// Indexes an incoming pack, checks that the new tips are connected, and prepares the files to store.

import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { hasCode } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { encodeGraph } from '../../git/graph/graph-file.js';
import { linkPack, treeContents } from '../../git/graph/links.js';
import { NO_ROW, type Row, type RowSet } from '../../git/graph/row.js';
import { ancestorSearch, isAncestor, peel, reach } from '../../git/graph/walk.js';
import { checksumOf, trailerOf } from '../../git/io/checksum.js';
import { FileContent } from '../../git/io/file-content.js';
import { FileSink } from '../../git/io/file-sink.js';
import type { Oid } from '../../git/object-id.js';
import type { ObjectType } from '../../git/objects/type.js';
import { encodePackIndex } from '../../git/pack/index-file.js';
import { indexPack } from '../../git/pack/index-pack.js';
import type { ObjectReader } from '../../git/pack/object-reader.js';
import { type PackOutput, writePack } from '../../git/pack/write.js';
import type { PackFile } from '../documents.js';
import type { Workspace } from './workspace.js';

export interface IngestInput {
  readonly packPath: string;
  /** Where to write the files to store. */
  readonly folder: string;
  readonly tips: readonly Oid[];
  /** Moves of a ref to one of the tips, to be told apart into fast-forwards and the rest. */
  readonly moves: readonly Move[];
}

export interface Move {
  readonly name: ByteString;
  readonly from: Oid;
  readonly to: Oid;
}

export type Tip =
  { readonly type: ObjectType; readonly peeled: Oid | undefined } | { readonly fault: string };

export interface PreparedPack {
  readonly paths: Readonly<Record<PackFile, string>>;
  readonly size: number;
  readonly objects: number;
  readonly graphSize: number;
}

export interface Ingested {
  readonly tips: ReadonlyMap<Oid, Tip>;
  /** The names of the moves that are no fast-forward. */
  readonly forced: ReadonlySet<ByteString>;
  /** Undefined if the sound tips need nothing new. */
  readonly pack: PreparedPack | undefined;
}

/**
 * Only what a sound tip reaches is kept. So everything that a stored object refers to is stored too,
 * and the next push's check can stop at the first object that it finds in the repository.
 */
export function ingest(workspace: Workspace, input: IngestInput): Ingested {
  const { table, reader } = workspace;
  const firstNewRow = table.rowCount;
  workspace.addPackFile(input.packPath);
  const incoming = indexPack(reader);

  const examine = tipExaminer(reader, linkPack(reader, incoming), firstNewRow);
  const tips = new Map(input.tips.map((oid) => [oid, examine(oid)]));
  const sound = [...tips].filter(([, tip]) => !('fault' in tip)).map(([oid]) => table.find(oid));
  const kept = reach(reader, sound, (row) => row < firstNewRow);
  const rewinds = input.moves.filter(({ from, to }) => !isAncestor(table, table.find(from), table.find(to)));
  const forced = new Set(rewinds.map(({ name }) => name));
  if (kept.size === 0) return { tips, forced, pack: undefined };

  const keepsAll = kept.size === table.rowCount - firstNewRow;
  const isThin = addStoredBases(reader, kept, firstNewRow);
  const path =
    keepsAll && !isThin ? input.packPath : rewrite(workspace, kept, join(input.folder, 'complete.pack'));
  return { tips, forced, pack: describeLastPack(reader, path, input.folder, firstNewRow) };
}

function tipExaminer(reader: ObjectReader, faults: Map<Row, string>, firstNewRow: Row): (oid: Oid) => Tip {
  const { table } = reader;
  const findFaulty = ancestorSearch(
    table,
    (row) => faults.has(row),
    (row) => faults.size === 0 || row < firstNewRow,
  );
  return (oid) => {
    const row = table.find(oid);
    if (row === NO_ROW) return { fault: `missing object ${oid}` };
    const type = table.type(row);
    const fault =
      type === 'tree' && row >= firstNewRow ? treeFault(reader, row) : faults.get(findFaulty(row));
    return fault ? { fault } : { type, peeled: type === 'tag' ? table.oid(peel(table, row)) : undefined };
  };
}

function treeFault(reader: ObjectReader, tree: Row): string | undefined {
  try {
    treeContents(reader, tree);
    return undefined;
  } catch (error) {
    if (hasCode(error, 'bad-object')) return error.message;
    throw error;
  }
}

/** A stored pack must be readable on its own. Returns whether any base had to be borrowed from another. */
function addStoredBases({ table }: ObjectReader, kept: RowSet, firstNewRow: Row): boolean {
  const before = kept.size;
  for (const row of kept) {
    const base = table.base(row) === NO_ROW ? NO_ROW : table.canonical(table.base(row));
    if (base !== NO_ROW && base < firstNewRow) kept.add(base);
  }
  return kept.size > before;
}

/** Writes the rows as a new pack, which becomes the table's last. */
function rewrite(workspace: Workspace, rows: RowSet, path: string): string {
  const { table, reader } = workspace;
  const copies = new Int32Array(table.rowCount);
  const { first } = table.rowsOf(table.beginPack());
  let next = first;
  for (const row of rows) copies[row] = next++;

  FileSink.write(path, (sink) => {
    const output: PackOutput = {
      copy: (pack, start, end) => sink.append(reader.openPack(pack), start, end),
      write: (bytes) => sink.append(bytes),
    };
    writePack(reader, rows, output, {
      offsetDeltas: true,
      onEntry(row, placement) {
        const copy = table.addEntry({ ...placement, base: copies[placement.base] ?? NO_ROW });
        table.identify(copy, table.type(row), table.size(row), table.ids(row));
      },
    });
  });

  const body = FileContent.open(path);
  try {
    appendFileSync(path, checksumOf(body, body.length, table.format));
  } finally {
    body.close();
  }
  workspace.addPackFile(path);
  return path;
}

function describeLastPack(
  reader: ObjectReader,
  packPath: string,
  folder: string,
  firstNewRow: Row,
): PreparedPack {
  const { table } = reader;
  const pack = table.packCount - 1;
  const { first, end } = table.rowsOf(pack);
  const file = reader.openPack(pack);
  const entries = {
    count: end - first,
    ids: table.ids(first, end),
    offset: (entry: number) => table.offset(first + entry),
    crc: (entry: number) => crcOf(file, table.placement(first + entry)),
  };
  const paths = { pack: packPath, idx: join(folder, 'idx'), graph: join(folder, 'graph') };
  writeFileSync(paths.idx, encodePackIndex(entries, trailerOf(file, table.format), table.format));
  const graph = encodeGraph(table, pack, firstNewRow);
  writeFileSync(paths.graph, graph);
  return { paths, size: file.length, objects: entries.count, graphSize: graph.length };
}

function crcOf(file: FileContent, { offset, length }: { offset: number; length: number }): number {
  let crc = 0;
  for (let done = 0; done < length; ) {
    const bytes = file.peek(offset + done).subarray(0, length - done);
    crc = crc32(bytes, crc);
    done += bytes.length;
  }
  return crc;
}
