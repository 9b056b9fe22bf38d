// Which objects some tips reach that a remote does not have.
import type { ByteString } from '../../git/byte-string.js';
import { differingEntries } from '../../git/diff/changes.js';
import type { Oid } from '../../git/object-id.js';
import type { Leaf } from '../../git/snapshot/build.js';
import { MODES } from '../../git/snapshot/tree.js';
import type { Repository } from '../repository/repository.js';

export interface Outgoing {
  /** Oldest first, each with what its path held before, which is the likeliest base for a delta. */
  readonly objects: ReadonlyMap<Oid, Oid | undefined>;
  readonly blobs: readonly Leaf[];
  /** Some trees and blobs that the remote is known to have. */
  readonly theirs: ReadonlySet<Oid>;
}

/** `known` are the remote's tips, which need not be here. */
export async function findOutgoing(
  repository: Repository,
  tips: readonly Oid[],
  known: readonly Oid[],
): Promise<Outgoing> {
  const { history, context } = repository;
  const objects = new Map<Oid, Oid | undefined>();
  const blobs: Leaf[] = [];
  const theirs = new Set(known);

  /** Whatever a tree shares with its `earlier` version has been dealt with. `add` says whether an object is new. */
  function descend(
    root: Oid,
    earlier: Oid | undefined,
    add: (leaf: Leaf, earlier: Oid | undefined) => boolean,
  ): void {
    const pending: { oid: Oid; earlier: Oid | undefined; path: ByteString; mode: number }[] = [
      { oid: root, earlier, path: '', mode: MODES.tree },
    ];
    for (let next = pending.pop(); next; next = pending.pop()) {
      if (!add(next, next.earlier) || next.mode !== MODES.tree) continue;
      for (const [old, entry] of differingEntries(repository.objects, next.earlier, next.oid)) {
        if (!entry?.type) continue;
        const [path, mode] = [
          next.path ? `${next.path}/${entry.name}` : entry.name,
          entry.type === 'tree' ? MODES.tree : entry.mode,
        ];
        pending.push({ oid: entry.oid, earlier: old?.type === entry.type ? old.oid : undefined, path, mode });
      }
    }
  }
  const addTheirs = ({ oid }: Leaf) => theirs.size < theirs.add(oid).size;
  function addOurs(leaf: Leaf, earlier: Oid | undefined): boolean {
    if (theirs.has(leaf.oid) || objects.has(leaf.oid)) return false;
    objects.set(leaf.oid, earlier);
    if (leaf.mode !== MODES.tree) blobs.push(leaf);
    return true;
  }

  const commits = history.range(history.commitsAmong(tips), history.commitsAmong(known));
  for (const edge of new Set([...commits.values()].flat())) {
    if (!commits.has(edge)) descend(history.commit(edge).tree, undefined, addTheirs);
  }
  for (const oid of parentsFirst(commits)) {
    await context.pause();
    const { tree, parents } = history.commit(oid);
    objects.set(oid, undefined);
    descend(tree, repository.treeOf(parents[0]), addOurs);
  }
  for (const { oid, type } of tips.flatMap((tip) => history.tagChain(tip))) {
    if (type === 'tree') descend(oid, undefined, addOurs);
    else if (type !== 'commit' && !theirs.has(oid) && !objects.has(oid)) objects.set(oid, undefined);
  }
  return { objects, blobs, theirs };
}

function* parentsFirst(commits: ReadonlyMap<Oid, readonly Oid[]>): Generator<Oid> {
  const done = new Set<Oid>();
  const pending = [...commits.keys()];
  for (let oid = pending.at(-1); oid; oid = pending.at(-1)) {
    const waiting = commits.get(oid)?.filter((parent) => commits.has(parent) && !done.has(parent)) ?? [];
    if (waiting.length > 0) pending.push(...waiting);
    else if (pending.pop() && done.size < done.add(oid).size) yield oid;
  }
}
