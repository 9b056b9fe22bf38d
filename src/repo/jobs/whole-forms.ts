import { LRUCache } from 'lru-cache';
import type { ObjectTable } from '../../git/graph/object-table.js';
import type { Row } from '../../git/graph/row.js';
import type { WholeForms } from '../../git/pack/write.js';
import type { WorkspaceSpec } from './messages.js';

const MAX_BYTES = 12 * 1024 * 1024;
const OVERHEAD = 300;

/** Deltas that a thread has had to make whole. A shallow clone of the next commit needs nearly all of them again. */
export class WholeFormCache {
  /** Strings, since a small Buffer keeps a large one alive. */
  readonly #forms = new LRUCache<string, string>({
    maxSize: MAX_BYTES,
    maxEntrySize: MAX_BYTES / 8,
    sizeCalculation: (form) => form.length + OVERHEAD,
  });

  /** They go by their place in a pack, so no repository's object can stand in for another's. */
  of({ packs }: WorkspaceSpec, table: ObjectTable): WholeForms {
    return (row: Row, make) => {
      const pack = packs[table.pack(row)];
      if (!pack) return make();
      const key = `${pack.id} ${table.offset(row)}`;
      const known = this.#forms.get(key);
      if (known !== undefined) return Buffer.from(known, 'latin1');
      const form = make();
      this.#forms.set(key, form.toString('latin1'));
      return form;
    };
  }
}
