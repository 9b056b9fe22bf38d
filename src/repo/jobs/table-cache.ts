import { readFileSync } from 'node:fs';
import { LRUCache } from 'lru-cache';
import { hasCode, messageOf } from '../../errors.js';
import { appendGraph } from '../../git/graph/graph-file.js';
import { ObjectTable } from '../../git/graph/object-table.js';
import type { PackSource, WorkspaceSpec } from './messages.js';
import { UnreadablePack } from './workspace.js';

/** About 100 MB. A larger repository is still kept, alone. */
const MAX_ROWS = 1_000_000;

interface Loaded {
  readonly table: ObjectTable;
  readonly packIds: readonly string[];
}

/** A worker's tables of the repositories that it served last. After a push, only the new pack is loaded. */
export class TableCache {
  /** By the id of the first pack. */
  readonly #loaded = new LRUCache<string, Loaded>({
    max: 256,
    maxSize: MAX_ROWS,
    sizeCalculation: ({ table }) => Math.min(table.rowCount + 1, MAX_ROWS),
  });

  /** A table of exactly these packs. A job may add more: they are dropped before the next one sees it. */
  open({ format, packs }: WorkspaceSpec): ObjectTable {
    const key = packs[0]?.id;
    if (key === undefined) return new ObjectTable(format);
    const { table, packIds } = this.#loaded.get(key) ?? { table: new ObjectTable(format), packIds: [] };
    // A table that fails to load is not put back.
    this.#loaded.delete(key);

    const firstNew = packs.findIndex((pack, index) => pack.id !== packIds[index]);
    table.truncate(firstNew < 0 ? packs.length : firstNew);
    for (const pack of packs.slice(table.packCount)) load(table, pack);
    this.#loaded.set(key, { table, packIds: packs.map((pack) => pack.id) });
    return table;
  }
}

function load(table: ObjectTable, { id, graphPath, inlineGraph = '' }: PackSource): void {
  try {
    appendGraph(table, graphPath ? readFileSync(graphPath) : Buffer.from(inlineGraph, 'base64'));
  } catch (error) {
    throw hasCode(error, 'ENOENT', 'damaged') ? new UnreadablePack(id, messageOf(error)) : error;
  }
}
