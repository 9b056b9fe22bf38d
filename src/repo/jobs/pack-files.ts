// Writes rows of a workspace's table out as a pack, its index and its graph file.

import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeGraph } from '../../git/graph/graph-file.js';
import { NO_ROW, type Row, RowMap, type RowSet } from '../../git/graph/row.js';
import { checksumOf } from '../../git/io/checksum.js';
import { FileContent } from '../../git/io/file-content.js';
import { FileSink } from '../../git/io/file-sink.js';
import { asBuffer, type Local } from '../../git/io/local.js';
import type { ObjectFormat } from '../../git/object-id.js';
import { encodeIndexOf } from '../../git/pack/index-pack.js';
import { type PackOutput, type WriteOptions, writePack } from '../../git/pack/write.js';
import type { PackFile } from '../documents.js';
import type { Workspace } from './workspace.js';

export interface PreparedPack {
  readonly files: Readonly<Record<PackFile, Local>>;
  readonly size: number;
  readonly objects: number;
  readonly graphSize: number;
}

/** The pack holds the bases of all its deltas. It is added to the table, and its number there is returned. */
export function writePackFile(
  workspace: Workspace,
  rows: RowSet,
  path: string,
  options?: Pick<WriteOptions, 'reform' | 'hurried'>,
): number {
  const { table, reader } = workspace;
  const copies = new RowMap(NO_ROW);
  const pack = table.beginPack();
  table.reserve(rows.size);
  let next = table.rowCount;
  for (const row of rows) copies.set(row, next++);

  const body = FileSink.writeIfLarge(path, (sink) => {
    const output: PackOutput = {
      copy: (source, start, end) => sink.append(reader.openPack(source), start, end),
      write: (bytes) => sink.append(bytes),
    };
    writePack(reader, rows, output, {
      offsetDeltas: true,
      ...options,
      onEntry(row, placement) {
        const copy = table.addEntry({ ...placement, base: copies.get(placement.base) });
        table.identify(copy, table.type(row), table.size(row), table.ids(row));
      },
    });
  });

  workspace.addPack(withChecksum(body, table.format));
  return pack;
}

function withChecksum(body: Local, format: ObjectFormat): Local {
  if (!('path' in body)) return Buffer.concat([body, checksumOf(asBuffer(body), body.length, format)]);
  const file = FileContent.open(body.path);
  try {
    appendFileSync(body.path, checksumOf(file, file.length, format));
  } finally {
    file.close();
  }
  return body;
}

/** Makes an added pack's graph file and index. Its objects from before `firstNewRow` are only borrowed. */
export function preparePack(
  workspace: Workspace,
  pack: number,
  firstNewRow: Row,
  folder: string,
): PreparedPack {
  const { table, reader } = workspace;
  const place = (name: string, bytes: Buffer) =>
    FileSink.writeIfLarge(join(folder, name), (sink) => sink.append(bytes));
  const graph = encodeGraph(table, pack, firstNewRow);
  const files = {
    pack: workspace.bytesOf(pack),
    graph: place('graph', graph),
    idx: place('idx', encodeIndexOf(reader, pack)),
  };
  const { first, end } = table.rowsOf(pack);
  return { files, size: reader.openPack(pack).length, objects: end - first, graphSize: graph.length };
}
