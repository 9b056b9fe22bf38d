import { GitpailError } from '../../errors.js';
import type { Oid } from '../../git/object-id.js';
import { Refusal } from '../context.js';
import { show } from '../files.js';
import { lfsSupplyOf } from '../lfs/supply.js';
import { isRejected } from '../remote/ref-update.js';
import { upstreamOf } from '../remote/remotes.js';
import { Lock } from '../repository/lock.js';
import type { Repository } from '../repository/repository.js';
import { checkOut } from '../worktree/checkout.js';
import { WorkTree } from '../worktree/work-tree.js';
import type { Fetched } from './fetch.js';

/** The second half of a pull. `to` equals `from` if there was nothing new. */
export async function fastForward(
  repository: Repository,
  fetched: Fetched,
): Promise<{ from: Oid | undefined; to: Oid }> {
  const { head, history, refs, folder } = repository;
  const { ref = 'HEAD', oid: from } = head;
  repository.requireNothingUnfinished();
  const to = onlyHeadOf(repository, fetched);
  if (from && history.range([to], [from]).size === 0) return { from, to: from };
  if (from && !history.isAncestor(from, to)) {
    throw new GitpailError(
      'conflict',
      'Not possible to fast-forward: the branches have diverged, and gitpail does not merge or rebase. Use git for that',
    );
  }

  refs.requireUnlocked(ref);
  const move = { from: repository.treeOf(from), to: repository.treeOf(to), action: 'merge' } as const;
  await WorkTree.edit(repository, (tree) => checkOut(tree, move, lfsSupplyOf(repository, fetched)));
  refs.move({ name: ref, from, to, reason: from ? 'pull: Fast-forward' : 'initial pull' });
  if (from) Lock.during(`${folder.own}/ORIG_HEAD`, (lock) => lock.commit(`${from}\n`));
  return { from, to };
}

function onlyHeadOf(repository: Repository, { heads, updates, remote }: Fetched): Oid {
  const refused = updates.find(isRejected);
  if (refused) throw new Refusal(`${show(refused.target)} could not be updated: ${refused.reason}`);
  const [only, other] = repository.history.commitsAmong(heads);
  if (other) throw new GitpailError('bad-request', 'Cannot fast-forward to multiple branches.');
  if (only) return only;
  const upstream = upstreamOf(repository, repository.head.branch);
  throw new Refusal(
    upstream?.remote === remote.name
      ? `the remote has no ${show(upstream.ref)}, which this branch follows`
      : 'There is no tracking information for the current branch: run gitpail pull REMOTE BRANCH',
    'no-revision',
  );
}
