// One round of negotiation. It depends on no earlier round, so any node can serve the next.

import type { ObjectTable } from '../../git/graph/object-table.js';
import { NO_ROW, type Row } from '../../git/graph/row.js';
import { Ancestry, ancestorSearch, parentsOf, peel } from '../../git/graph/walk.js';
import type { Oid } from '../../git/object-id.js';
import { type ReaderInput, Visibility } from './visibility.js';
import type { Workspace } from './workspace.js';

export interface NegotiateInput extends ReaderInput {
  readonly wants: readonly Oid[];
  readonly haves: readonly Oid[];
  /** Whether the client has said that it has no more. */
  readonly done: boolean;
}

export interface Negotiated {
  /** The haves that the refs reach. Of any other, the client is not even told that it is stored. */
  readonly common: readonly Oid[];
  /** Whether hearing more haves is unlikely to make the pack smaller. */
  readonly ready: boolean;
}

export function negotiate(workspace: Workspace, input: NegotiateInput): Negotiated {
  const { table } = workspace;
  const visibility = new Visibility(workspace, input);
  const wants = input.wants.map((oid) => visibility.require(oid));
  // Most haves are close behind a want, and a search from there is shorter than one from every ref.
  const behindWants = new Ancestry(
    table,
    wants.filter((row) => table.hasLinks(row)),
  );
  const common = input.haves.flatMap((oid) => {
    const row = table.find(oid);
    return row !== NO_ROW && table.hasLinks(row) && behindWants.has(row) ? row : (visibility.find(oid) ?? []);
  });
  const ready = !input.done && common.length > 0 && isReady(table, wants, common);
  return { common: common.map((row) => table.oid(row)), ready };
}

/**
 * Git's test: every wanted commit descends from a common commit, or from a parent of one. Sharing only
 * older history is not enough, for the client may be about to name a commit on that very branch.
 */
function isReady(table: ObjectTable, wants: Row[], common: Row[]): boolean {
  const frontier = new Set(common.flatMap((row) => [row, ...parentsOf(table, row)]));
  const shared = new Ancestry(table, common);
  const findFrontier = ancestorSearch(
    table,
    (row) => frontier.has(row),
    (row) => shared.has(row),
  );
  return wants
    .map((want) => peel(table, want))
    .every((want) => table.type(want) !== 'commit' || shared.has(want) || findFrontier(want) !== NO_ROW);
}
