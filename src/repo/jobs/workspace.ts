import { LRUCache } from 'lru-cache';
import { GitpailError, hasCode } from '../../errors.js';
import type { ObjectTable } from '../../git/graph/object-table.js';
import { NO_ROW, type Row } from '../../git/graph/row.js';
import { FileContent } from '../../git/io/file-content.js';
import { ObjectReader, type ObjectReaderOptions } from '../../git/pack/object-reader.js';
import type { WorkspaceSpec } from './messages.js';

const MAX_OPEN_PACKS = 64;

/** A stored pack whose local files are absent or damaged. The main thread can fetch them and try again. */
export class UnreadablePack extends Error {
  readonly id: string;

  constructor(id: string, message: string) {
    super(message);
    this.id = id;
  }
}

/** A repository's objects, for the length of one job. */
export class Workspace {
  readonly table: ObjectTable;
  readonly reader: ObjectReader;
  readonly #spec: WorkspaceSpec;
  readonly #addedPaths: string[] = [];
  readonly #files = new LRUCache<number, FileContent>({
    max: MAX_OPEN_PACKS,
    dispose: (file) => file.close(),
  });

  constructor(
    spec: WorkspaceSpec,
    table: ObjectTable,
    tools: Pick<ObjectReaderOptions, 'inflate' | 'checkpoint'>,
  ) {
    this.#spec = spec;
    this.table = table;
    const openPack = (pack: number) => this.#files.get(pack) ?? this.#open(pack);
    this.reader = new ObjectReader({ table, openPack, ...tools, spillDirectory: spec.spillDirectory });
  }

  /** Names the file of the next pack that the job adds to the table. */
  addPackFile(path: string): void {
    this.#addedPaths.push(path);
  }

  /** The rows of ids, back to back, that refs point at. */
  rowsOfRefs(ids: Uint8Array): Row[] {
    const { table } = this;
    const bytes = Buffer.from(ids.buffer, ids.byteOffset, ids.length);
    return Array.from({ length: bytes.length / table.idLength }, (_, index) => {
      const start = index * table.idLength;
      const row = table.findId(bytes, start);
      if (row !== NO_ROW) return row;
      const oid = bytes.toString('hex', start, start + table.idLength);
      throw new GitpailError('damaged', `a ref points at ${oid}, which no pack holds`);
    });
  }

  close(): void {
    this.reader.close();
    this.#files.clear();
  }

  #open(pack: number): FileContent {
    const stored = this.#spec.packs[pack];
    const path = stored ? stored.packPath : this.#addedPaths[pack - this.#spec.packs.length];
    try {
      const file = FileContent.open(path ?? '');
      this.#files.set(pack, file);
      return file;
    } catch (error) {
      throw stored && hasCode(error, 'ENOENT')
        ? new UnreadablePack(stored.id, 'it is not in the cache')
        : error;
    }
  }
}
