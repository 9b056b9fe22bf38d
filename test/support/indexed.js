import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ObjectTable } from '../../src/git/graph/object-table.ts';
import { FileContent } from '../../src/git/io/file-content.ts';
import { indexPack } from '../../src/git/pack/index-pack.ts';
import { createInflater } from '../../src/git/pack/inflate.ts';
import { ObjectReader } from '../../src/git/pack/object-reader.ts';
import { tempDir } from './suites.js';

/** Indexes packs one after another into a table, and lends `use` a reader of it. */
export function withIndexed(packs, use, { format = 'sha1', ...options } = {}) {
  const folder = tempDir();
  const files = packs.map((bytes, index) => {
    writeFileSync(join(folder, `${index}.pack`), bytes);
    return FileContent.open(join(folder, `${index}.pack`));
  });
  const table = new ObjectTable(format);
  const openPack = (pack) => files[pack];
  const reader = new ObjectReader({
    table,
    openPack,
    inflate: createInflater(),
    spillDirectory: folder,
    ...options,
  });
  try {
    for (const _ of packs) indexPack(reader);
    return use(reader);
  } finally {
    reader.close();
    for (const file of files) file.close();
  }
}

/** The table's objects as sorted lines of id, type and size. */
export function listObjects({ table }) {
  const rows = Array.from({ length: table.rowCount }, (_, row) => row);
  return [...new Set(rows.map((row) => `${table.oid(row)} ${table.type(row)} ${table.size(row)}`))].sort();
}
