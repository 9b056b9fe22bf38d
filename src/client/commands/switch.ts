import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import type { Oid } from '../../git/object-id.js';
import { BRANCH_PREFIX } from '../../git/ref-name.js';
import { show } from '../files.js';
import { lfsSupplyOf } from '../lfs/supply.js';
import { remoteNames, remoteOf, trackingRefOf, type Upstream } from '../remote/remotes.js';
import type { Repository } from '../repository/repository.js';
import { earlierCheckout, findRevision, requireRevision } from '../repository/revision.js';
import { checkOut } from '../worktree/checkout.js';
import { WorkTree } from '../worktree/work-tree.js';
import { branchRefOf, type NewBranch, prepareBranch } from './branch.js';

export interface SwitchOptions {
  /** A branch, or `-` for the last. With `create` or `detach` it is any commit, and by default HEAD. */
  readonly target?: ByteString | undefined;
  /** The name of a branch to make. */
  readonly create?: ByteString | undefined;
  /** Whether that may exist already. */
  readonly reset?: boolean | undefined;
  readonly track?: boolean | undefined;
  readonly detach?: boolean | undefined;
  readonly discardChanges?: boolean | undefined;
}

export interface Destination {
  /** Undefined for a detached HEAD, and `oid` for a branch that has no commit yet. */
  readonly ref: ByteString | undefined;
  readonly oid: Oid | undefined;
  /** Set if the branch was made, or moved. */
  readonly made?: { readonly existed: boolean; readonly upstream?: Upstream | undefined; create(): void };
}

export async function switchTo(repository: Repository, options: SwitchOptions): Promise<Destination> {
  const { refs, head } = repository;
  repository.requireNothingUnfinished();
  const target = options.target === '-' ? earlierCheckout(repository, 1) : options.target;
  if (options.target && !target) throw new GitpailError('no-revision', 'there is no earlier branch');
  const destination = destinationOf(repository, { ...options, target });
  const { ref, oid, made } = destination;
  if (ref && ref !== head.ref) repository.requireNotCheckedOut(ref, 'switch to');
  refs.requireUnlocked('HEAD');

  const move = {
    from: repository.treeOf(head.oid),
    to: repository.treeOf(oid),
    discards: options.discardChanges,
  };
  await WorkTree.edit(repository, (tree) =>
    checkOut(tree, { ...move, action: 'checkout' }, lfsSupplyOf(repository)),
  );
  made?.create();
  const reason = `checkout: moving from ${head.branch ?? head.oid} to ${ref?.replace(BRANCH_PREFIX, '') ?? target ?? 'HEAD'}`;
  if (ref) refs.point('HEAD', ref, reason);
  else refs.move({ name: 'HEAD', from: head.oid, to: oid, reason });
  return destination;
}

function destinationOf(
  repository: Repository,
  { target, create, reset, track, detach }: SwitchOptions,
): Destination {
  const { refs, head } = repository;
  const toNew = (wish: NewBranch): Destination => {
    const made = prepareBranch(repository, wish);
    return { ref: made.ref, oid: made.oid, made };
  };
  if (create !== undefined && detach)
    throw new GitpailError('bad-request', "'--detach' cannot be used with '-c'");
  if (detach) return { ref: undefined, oid: requireRevision(repository, target ?? 'HEAD', 'commit') };
  if (create !== undefined) {
    const isUnborn = !head.oid && !target && !refs.get(branchRefOf(create));
    if (isUnborn) return { ref: branchRefOf(create), oid: undefined, made: { existed: false, create() {} } };
    return toNew({ name: create, start: target, force: reset, track });
  }
  if (!target) throw new GitpailError('bad-request', 'missing branch or commit argument');
  if (track)
    return toNew({ name: target.replace(/^(refs\/)?(remotes\/)?[^/]*\//, ''), start: target, track });

  const ref = BRANCH_PREFIX + target;
  if (refs.get(ref)) return { ref, oid: refs.get(ref) };
  if (findRevision(repository, target)) {
    throw new GitpailError(
      'bad-request',
      `a branch is expected, got ${show(target)}: give --detach, or -c and a name`,
    );
  }
  return toNew({ name: target, start: onlyRemoteCopyOf(repository, target), track });
}

function onlyRemoteCopyOf({ settings, refs }: Repository, branch: ByteString): ByteString {
  const [only, other] = remoteNames(settings)
    .flatMap((name) => trackingRefOf(remoteOf(settings, name), BRANCH_PREFIX + branch) ?? [])
    .filter((ref) => refs.get(ref));
  if (only && !other) return only;
  throw new GitpailError(
    'no-revision',
    only ? `${show(branch)} matched multiple remote tracking branches` : `invalid reference: ${show(branch)}`,
  );
}
