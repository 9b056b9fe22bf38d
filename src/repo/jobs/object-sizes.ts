import type { Oid } from '../../git/object-id.js';
import { type ReaderInput, Visibility } from './visibility.js';
import type { Workspace } from './workspace.js';

export interface SizesInput extends ReaderInput {
  readonly oids: readonly Oid[];
}

/** Undefined for an object that the refs do not reach. */
export function objectSizes(workspace: Workspace, input: SizesInput): (number | undefined)[] {
  const visibility = new Visibility(workspace, input);
  return input.oids
    .map((oid) => visibility.find(oid))
    .map((row) => (row === undefined ? undefined : workspace.table.size(row)));
}
