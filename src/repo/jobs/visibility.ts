import { GitpailError } from '../../errors.js';
import { NO_ROW, type Row, type RowSet } from '../../git/graph/row.js';
import { Ancestry, reach } from '../../git/graph/walk.js';
import type { Oid } from '../../git/object-id.js';
import type { Workspace } from './workspace.js';

export interface ReaderInput {
  /** The ids that the refs point at, back to back. */
  readonly tips: Uint8Array;
}

/** What a reader may know of: only that which the refs reach. Most requests name only tips, and need no walk. */
export class Visibility {
  readonly #workspace: Workspace;
  readonly #tips: readonly Row[];
  readonly #history: Ancestry;
  #reachable: RowSet | undefined;

  constructor(workspace: Workspace, { tips }: ReaderInput) {
    this.#workspace = workspace;
    this.#tips = workspace.rowsOfRefs(tips);
    this.#history = new Ancestry(workspace.table, this.#tips);
  }

  get reachable(): RowSet {
    this.#reachable ??= reach(this.#workspace.reader, this.#tips);
    return this.#reachable;
  }

  /** Undefined alike for an object that is absent and for one that is hidden. */
  find(oid: Oid): Row | undefined {
    const { table } = this.#workspace;
    const row = table.find(oid);
    if (row === NO_ROW) return undefined;
    if (table.hasLinks(row)) return this.#history.has(row) ? row : undefined;
    return this.#reachable?.has(row) || this.#tips.includes(row) || this.reachable.has(row) ? row : undefined;
  }

  /** Fails with git's own words for a want that is refused. */
  require(oid: Oid): Row {
    const row = this.find(oid);
    if (row === undefined) throw new GitpailError('not-found', `upload-pack: not our ref ${oid}`);
    return row;
  }
}
