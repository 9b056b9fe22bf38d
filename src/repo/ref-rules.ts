// Which ref updates may happen. The rules are those of a stock `git receive-pack` on a bare repository.
import { quote } from '../errors.js';
import { type ByteString, toText } from '../git/byte-string.js';
import type { Oid } from '../git/object-id.js';
import { BRANCH_PREFIX, foldersOf, isValidRefName } from '../git/ref-name.js';
import type { RefTable } from './ref-table.js';

export interface RefUpdate {
  readonly name: ByteString;
  /** What the writer believes the ref to be. Null if it should not exist. */
  readonly old: Oid | null;
  /** Null deletes the ref. */
  readonly new: Oid | null;
  readonly peeled?: Oid | undefined;
  /** Whether the new value is known to drop something that the old one had. */
  readonly forced?: boolean;
  /** Set if an earlier check has ruled the update out. */
  readonly refusal?: string | undefined;
}

/** The reason for each ref that was not updated. */
export type Refusals = ReadonlyMap<ByteString, string>;

export interface Refs {
  readonly refs: RefTable;
  readonly head: ByteString;
}

export interface Ruling extends Refs {
  /** The updates that changed something. */
  readonly applied: readonly RefUpdate[];
  readonly refusals: Refusals;
}

/** How the refusal of an update that lost a race begins. */
export const STALE = 'stale old value';
/** The refusal of an update that only shares another's fate. */
export const ATOMIC_FAILURE = 'atomic push failure';

export const DEFAULT_HEAD = `${BRANCH_PREFIX}main`;

/** Applies the updates that are allowed: with `atomic`, all or none. */
export function applyUpdates(before: Refs, updates: readonly RefUpdate[], atomic: boolean): Ruling {
  const refusals = new Map<ByteString, string>();
  const named = new Set<ByteString>();
  for (const update of updates) {
    const refusal = named.has(update.name) ? 'multiple updates for one ref' : checkAlone(before, update);
    if (refusal) refusals.set(update.name, refusal);
    named.add(update.name);
  }
  const allowed = () => updates.filter((update) => !refusals.has(update.name) && update.old !== update.new);
  refuseFolderConflicts(before.refs, allowed(), refusals);
  if (atomic && refusals.size > 0) {
    for (const name of named) if (!refusals.has(name)) refusals.set(name, ATOMIC_FAILURE);
  }

  const applied = allowed();
  const refs = before.refs.with(
    applied.map(({ name, new: oid, peeled }) => ({ name, oid: oid ?? undefined, peeled })),
  );
  return { refs, head: chooseHead(refs, before.head, applied), applied, refusals };
}

function checkAlone({ refs, head }: Refs, update: RefUpdate): string | undefined {
  if (update.refusal) return update.refusal;
  if (!update.name.startsWith('refs/') || !isValidRefName(update.name.slice('refs/'.length))) {
    return 'funny refname';
  }
  const current = refs.get(update.name)?.oid ?? null;
  if (current !== update.old) {
    const state = current ? `is now at ${current}` : 'no longer exists';
    return `${STALE}: the ref ${state}; fetch, then try again`;
  }
  if (update.name === head && current && !update.new) return 'deletion of the current branch prohibited';
  return undefined;
}

/** Clones keep refs as files, so no ref may be another's folder. Deletions make room first. */
function refuseFolderConflicts(
  refs: RefTable,
  updates: RefUpdate[],
  refusals: Map<ByteString, string>,
): void {
  const remaining = refs.with(updates.filter((update) => !update.new).map(({ name }) => ({ name })));
  const created = new Set<ByteString>();
  const createdUnder = new Map<ByteString, ByteString>();

  for (const { name } of updates.filter((update) => !update.old)) {
    const folders = [...foldersOf(name)];
    const [below] = remaining.list(`${name}/`);
    const rival =
      folders.find((folder) => remaining.get(folder) || created.has(folder)) ??
      below?.name ??
      createdUnder.get(name);
    if (rival) {
      refusals.set(name, `${quote(toText(rival))} exists; cannot create ${quote(toText(name))}`);
      continue;
    }
    created.add(name);
    for (const folder of folders) createdUnder.set(folder, name);
  }
}

/** An unborn HEAD follows the first branch pushed. Among several at once, the usual names come first. */
function chooseHead(refs: RefTable, head: ByteString, applied: readonly RefUpdate[]): ByteString {
  if (refs.get(head)) return head;
  const branches = applied.filter((update) => update.new && update.name.startsWith(BRANCH_PREFIX));
  const usual = [DEFAULT_HEAD, `${BRANCH_PREFIX}master`].find((name) =>
    branches.some((b) => b.name === name),
  );
  return usual ?? branches[0]?.name ?? head;
}
