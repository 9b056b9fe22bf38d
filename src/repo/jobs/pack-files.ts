// Writes rows of a workspace's table out as a pack and its index.
import { appendFileSync, writeFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { NO_ROW, type RowSet } from '../../git/graph/row.js';
import { checksumOf, trailerOf } from '../../git/io/checksum.js';
import { FileContent } from '../../git/io/file-content.js';
import { FileSink } from '../../git/io/file-sink.js';
import { encodePackIndex } from '../../git/pack/index-file.js';
import type { ObjectReader } from '../../git/pack/object-reader.js';
import { type PackOutput, writePack } from '../../git/pack/write.js';
import type { Workspace } from './workspace.js';

/** The pack holds the bases of all its deltas. It is added to the table, and its number there is returned. */
export function writePackFile(workspace: Workspace, rows: RowSet, path: string): number {
  const { table, reader } = workspace;
  const copies = new Int32Array(table.rowCount);
  const pack = table.beginPack();
  let next = table.rowCount;
  for (const row of rows) copies[row] = next++;

  FileSink.write(path, (sink) => {
    const output: PackOutput = {
      copy: (source, start, end) => sink.append(reader.openPack(source), start, end),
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
  return pack;
}

export function writeIndexFile({ table, openPack }: ObjectReader, pack: number, path: string): void {
  const { first, end } = table.rowsOf(pack);
  const file = openPack(pack);
  const entries = {
    count: end - first,
    ids: table.ids(first, end),
    offset: (entry: number) => table.offset(first + entry),
    crc: (entry: number) => crcOf(file, table.placement(first + entry)),
  };
  writeFileSync(path, encodePackIndex(entries, trailerOf(file, table.format), table.format));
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
