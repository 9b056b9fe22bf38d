import { readFileSync } from 'node:fs';
import { LRUCache } from 'lru-cache';
import { hasCode, messageOf } from '../../errors.js';
import { appendGraph } from '../../git/graph/graph-file.js';
import { ObjectTable, type SharedPack } from '../../git/graph/object-table.js';
import type { ObjectFormat } from '../../git/object-id.js';
import type { PackSource, WorkspaceSpec } from './messages.js';
import { UnreadablePack } from './open-pack.js';

/** About 10 MB. What is shared is not counted, and a larger table is still kept, alone. */
const MAX_ROWS = 100_000;

interface Loaded {
  readonly table: ObjectTable;
  readonly packIds: readonly string[];
  readonly sharedRows: number;
}

/** A worker's tables of the repositories that it served last. After a push, only the new pack is loaded. */
export class TableCache {
  /** By the id of the first pack. */
  readonly #loaded = new LRUCache<string, Loaded>({
    max: 64,
    maxSize: MAX_ROWS,
    // Shared memory is freed only once every thread has let go of it, so it is not quite free to keep.
    sizeCalculation: ({ table, sharedRows }) =>
      Math.min(Math.ceil(table.rowCount - 0.9 * sharedRows) + 1, MAX_ROWS),
  });

  /** A table of exactly these packs. A job may add more: they are dropped before the next one sees it. */
  open({ format, packs, shared }: WorkspaceSpec): ObjectTable {
    const key = packs[0]?.id;
    if (key === undefined) return new ObjectTable(format);
    const { table, packIds, sharedRows } = this.#loaded.get(key) ?? begin(format, key, shared);
    // A table that fails to load is not put back.
    this.#loaded.delete(key);

    const firstNew = packs.findIndex((pack, index) => pack.id !== packIds[index]);
    table.truncate(firstNew < 0 ? packs.length : firstNew);
    for (const pack of packs.slice(table.packCount)) withGraph(pack, (file) => appendGraph(table, file));
    this.#loaded.set(key, { table, packIds: packs.map((pack) => pack.id), sharedRows });
    return table;
  }
}

function begin(format: ObjectFormat, firstId: string, shared: SharedPack | undefined): Loaded {
  const table = new ObjectTable(format, shared);
  return { table, packIds: shared ? [firstId] : [], sharedRows: table.rowCount };
}

/** A job: loads a large first pack once for all threads. Each link takes at least a byte of the file. */
export function shareTable(
  { table }: { table: ObjectTable },
  { pack, objects }: { pack: PackSource; objects: number },
): SharedPack {
  return withGraph(pack, (file) =>
    ObjectTable.share(table.format, objects, file.length - objects * table.idLength, (empty) =>
      appendGraph(empty, file),
    ),
  );
}

function withGraph<T>({ id, graphPath, inlineGraph = '' }: PackSource, use: (file: Buffer) => T): T {
  try {
    return use(graphPath ? readFileSync(graphPath) : Buffer.from(inlineGraph, 'base64'));
  } catch (error) {
    throw hasCode(error, 'ENOENT', 'damaged') ? new UnreadablePack(id, messageOf(error)) : error;
  }
}
