// Works out how a fetch moves a shallow clone's boundary.
import type { Row } from '../../git/graph/row.js';
import { type Cut, cutAtDepth, cutAtLimits } from '../../git/graph/shallow.js';
import { peel } from '../../git/graph/walk.js';
import type { Oid } from '../../git/object-id.js';
import { type ReaderInput, Visibility } from './visibility.js';
import type { Workspace } from './workspace.js';

/** What `git fetch --unshallow` asks for. */
const INFINITE_DEPTH = 0x7fffffff;

export type Deepening =
  /** If `relative`, the depth counts from the client's present boundary, and not from the wants. */
  | { readonly depth: number; readonly relative: boolean }
  | { readonly since: number; readonly excluded: readonly Oid[] };

export interface DeepenInput extends ReaderInput {
  readonly wants: readonly Oid[];
  /** The client's present boundary. */
  readonly shallows: readonly Oid[];
  readonly deepening: Deepening;
}

export interface BoundaryChange {
  readonly shallow: readonly Oid[];
  readonly unshallow: readonly Oid[];
}

export function deepen(workspace: Workspace, input: DeepenInput): BoundaryChange {
  const { table, reader } = workspace;
  const { deepening } = input;
  const visibility = new Visibility(workspace, input);
  const commitsAmong = (rows: Row[]) =>
    rows.map((row) => peel(table, row)).filter((row) => table.type(row) === 'commit');
  const wants = commitsAmong(input.wants.map((oid) => visibility.require(oid)));
  const shallows = new Set(commitsAmong(input.shallows.flatMap((oid) => visibility.find(oid) ?? [])));

  function cut(): Cut {
    if ('since' in deepening) {
      return cutAtLimits(
        reader,
        wants,
        deepening.since,
        commitsAmong(deepening.excluded.map((oid) => table.find(oid))),
      );
    }
    if (deepening.depth >= INFINITE_DEPTH) return { boundary: [], inside: shallows };
    return deepening.relative
      ? cutAtDepth(table, [...shallows], deepening.depth + 1)
      : cutAtDepth(table, wants, deepening.depth);
  }
  const { boundary, inside } = cut();
  return {
    shallow: boundary.filter((row) => !shallows.has(row)).map((row) => table.oid(row)),
    unshallow: [...shallows].filter((row) => inside.has(row)).map((row) => table.oid(row)),
  };
}
