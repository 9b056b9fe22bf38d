import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import type { Oid } from '../../git/object-id.js';
import { BRANCH_PREFIX, isValidRefName } from '../../git/ref-name.js';
import { Refusal } from '../context.js';
import { show } from '../files.js';
import { shortName } from '../remote/refspec.js';
import { setUpstream, type Upstream, upstreamBehind, upstreamOf } from '../remote/remotes.js';
import type { Repository } from '../repository/repository.js';
import { findRef, requireRevision } from '../repository/revision.js';

export function branchRefOf(name: ByteString): ByteString {
  if (isValidRefName(BRANCH_PREFIX + name) && !/^(-|HEAD$)/.test(name)) return BRANCH_PREFIX + name;
  throw new GitpailError('bad-request', `${show(name)} is not a valid branch name`);
}

export interface NewBranch {
  readonly name: ByteString;
  /** By default HEAD. */
  readonly start?: ByteString | undefined;
  readonly force?: boolean | undefined;
  /** Whether it gets its start for an upstream. By default it does if that is a remote's branch. */
  readonly track?: boolean | undefined;
}

/** Checks all that it can. Nothing changes until `create` is called. */
export function prepareBranch(repository: Repository, { name, start, force, track }: NewBranch) {
  const { refs, settings } = repository;
  const ref = branchRefOf(name);
  const from = refs.get(ref);
  if (from && !force) throw new GitpailError('already-exists', `a branch named ${show(name)} already exists`);
  const oid = requireRevision(repository, start ?? 'HEAD', 'commit');
  if (!from) refs.requireRoomFor(ref);
  refs.requireUnlocked(ref);
  const isWanted = track ?? (start !== undefined && settings.get('branch.autoSetupMerge') !== 'false');
  const found = isWanted ? upstreamNamed(repository, start ?? 'HEAD') : undefined;
  if (track && !found)
    throw new GitpailError('bad-request', `cannot track ${show(start ?? 'HEAD')}, which is not a branch`);
  const upstream = track || found?.remote !== '.' ? found : undefined;

  function create(): void {
    refs.move({
      name: ref,
      from,
      to: oid,
      reason: `branch: ${from ? 'Reset to' : 'Created from'} ${start ?? 'HEAD'}`,
    });
    if (upstream) setUpstream(repository, name, upstream);
  }
  return { ref, oid, upstream, existed: from !== undefined, create };
}

/** Returns its upstream, if it was given one. */
export function createBranch(repository: Repository, wish: NewBranch): Upstream | undefined {
  const { ref, existed, upstream, create } = prepareBranch(repository, wish);
  if (existed) repository.requireNotCheckedOut(ref, 'force update the branch');
  create();
  return upstream;
}

/** Returns where it was. Unless forced, its upstream, or with none HEAD, has to have its commits. */
export function deleteBranch(repository: Repository, name: ByteString, force = false): Oid {
  const { refs, history, settings, head } = repository;
  const ref = BRANCH_PREFIX + name;
  const oid = refs.get(ref);
  if (!oid) throw new Refusal(`branch ${show(name)} not found.`, 'not-found');
  const place = repository.checkedOut().get(ref);
  if (place) throw new Refusal(`Cannot delete branch ${show(name)} checked out at ${show(place)}`);
  const tracking = upstreamOf(repository, name)?.tracking;
  const keeper = (tracking && refs.get(tracking)) ?? head.oid;
  if (!force && !(keeper && history.isAncestor(oid, keeper))) {
    throw new Refusal(`The branch ${show(name)} is not fully merged. If you are sure, delete it with -D`);
  }
  refs.move({ name: ref, from: oid, to: undefined, reason: '' });
  settings.edit((file) => file.withSectionRenamed(`branch.${name}`));
  return oid;
}

export function renameBranch(repository: Repository, from: ByteString, to: ByteString, force = false): void {
  const { refs, settings, head } = repository;
  const [oldRef, newRef] = [BRANCH_PREFIX + from, branchRefOf(to)];
  if (!refs.get(oldRef) && oldRef !== head.ref)
    throw new GitpailError('not-found', `No branch named ${show(from)}.`);
  if (from === to) return;
  if (refs.get(newRef) && !force)
    throw new GitpailError('already-exists', `a branch named ${show(to)} already exists`);
  // Where letter case does not count, the new name would be the old one's file, and go with it.
  if (settings.isOn('core.ignoreCase') && from.toLowerCase() === to.toLowerCase()) {
    throw new GitpailError(
      'conflict',
      'this file system ignores letter case: rename the branch in two steps',
    );
  }
  repository.requireNotCheckedOut(newRef, 'force update the branch');
  if (oldRef !== head.ref) repository.requireNotCheckedOut(oldRef, 'rename');
  const reason = `Branch: renamed ${oldRef} to ${newRef}`;
  if (refs.get(oldRef)) refs.rename(oldRef, newRef, reason);
  else refs.point('HEAD', newRef, reason);
  settings.edit((file) =>
    file.withSectionRenamed(`branch.${to}`).withSectionRenamed(`branch.${from}`, `branch.${to}`),
  );
}

export function trackBranch(repository: Repository, name: ByteString, target: ByteString): Upstream {
  if (!repository.refs.get(BRANCH_PREFIX + name))
    throw new GitpailError('not-found', `branch ${show(name)} does not exist`);
  const upstream = upstreamNamed(repository, target);
  if (!upstream)
    throw new GitpailError('not-found', `the requested upstream branch ${show(target)} does not exist`);
  setUpstream(repository, name, upstream);
  return upstream;
}

export function untrackBranch(repository: Repository, name: ByteString): void {
  if (!upstreamOf(repository, name))
    throw new GitpailError('not-found', `Branch ${show(name)} has no upstream information`);
  repository.settings.edit((file) => file.without(`branch.${name}.remote`).without(`branch.${name}.merge`));
}

function upstreamNamed(repository: Repository, name: ByteString): Upstream | undefined {
  const found = findRef(repository, name);
  const ref = found && (repository.refs.targetOf(found) ?? found);
  if (!ref) return undefined;
  return ref.startsWith(BRANCH_PREFIX)
    ? { remote: '.', ref, tracking: ref }
    : upstreamBehind(repository, ref);
}

/** How a branch stands to its upstream. */
export interface Standing {
  readonly upstream: ByteString;
  readonly isGone: boolean;
  readonly ahead: number;
  readonly behind: number;
}

export function standingOf(repository: Repository, branch: ByteString | undefined): Standing | undefined {
  const { refs, history } = repository;
  const tracking = upstreamOf(repository, branch)?.tracking;
  if (!tracking) return undefined;
  const [ours, theirs] = [refs.get(BRANCH_PREFIX + branch), refs.get(tracking)];
  const count = (tip?: Oid, other?: Oid) =>
    tip && other && tip !== other ? history.range([tip], [other]).size : 0;
  return {
    upstream: shortName(tracking),
    isGone: !theirs || !ours,
    ahead: count(ours, theirs),
    behind: count(theirs, ours),
  };
}
