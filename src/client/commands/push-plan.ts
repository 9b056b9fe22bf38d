// Which refs a push is to change, and whether it may.
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import type { Oid } from '../../git/object-id.js';
import { BRANCH_PREFIX, isValidRefName, TAG_PREFIX } from '../../git/ref-name.js';
import { Refusal } from '../context.js';
import { show } from '../files.js';
import { isRejected, type RefUpdate, verdictOn } from '../remote/ref-update.js';
import { mapName, parseRefspec, type Refspec, spellingsOf } from '../remote/refspec.js';
import { type Remote, trackingRefOf, upstreamOf, usualRemoteName } from '../remote/remotes.js';
import type { Repository } from '../repository/repository.js';
import { findRevision, requireRevision } from '../repository/revision.js';

export interface PushPlanOptions {
  readonly refspecs?: readonly ByteString[] | undefined;
  /** Every branch. */
  readonly all?: boolean | undefined;
  /** Every tag. */
  readonly tags?: boolean | undefined;
  /** The annotated tags of what is pushed. */
  readonly followTags?: boolean | undefined;
  /** Whether the refspecs name refs to delete. */
  readonly delete?: boolean | undefined;
  readonly force?: boolean | undefined;
  /** Each is what follows `--force-with-lease=`: `REF`, `REF:EXPECTED`, or nothing for every ref. */
  readonly leases?: readonly ByteString[] | undefined;
  readonly atomic?: boolean | undefined;
  readonly setUpstream?: boolean | undefined;
}

/** One of ours. Its target may still be a short name. */
export interface Offer extends Refspec {
  readonly target: ByteString;
  readonly oid: Oid | undefined;
}

/** This needs no server, so a slip is found before any is asked. */
export function offersOf(repository: Repository, remote: Remote, options: PushPlanOptions): Offer[] {
  const { refspecs = [], all, tags } = options;
  if (options.delete && (refspecs.length === 0 || refspecs.some((text) => text.includes(':')))) {
    throw new GitpailError('bad-request', '--delete only accepts plain target ref names');
  }
  const given = [
    ...refspecs.map((text) => (options.delete ? `:${text}` : text)),
    ...(all ? [`${BRANCH_PREFIX}*`] : []),
    ...(tags ? [`${TAG_PREFIX}*`] : []),
  ];
  return (given.length > 0 ? given : usualRefspecs(repository, remote, options)).flatMap((text) =>
    expand(repository, parseRefspec(text)),
  );
}

/** See push.default in git-config(1). */
function usualRefspecs(
  repository: Repository,
  remote: Remote,
  { setUpstream }: PushPlanOptions,
): ByteString[] {
  const { settings, head } = repository;
  const configured = settings.all(`remote.${remote.name}.push`);
  if (configured.length > 0) return configured;
  const mode = settings.get('push.default') ?? 'simple';
  const refuse = (cause: string): never => {
    throw new GitpailError('bad-request', `${cause}: run gitpail push -u REMOTE BRANCH`);
  };
  if (mode === 'nothing' || mode === 'matching') refuse(`push.default is ${mode}`);
  const { ref, branch } = head;
  if (!ref || !branch) return refuse('You are not currently on a branch');
  if (mode === 'current' || remote.name !== (usualRemoteName(repository) ?? 'origin')) return [ref];
  const upstream = upstreamOf(repository, branch);
  if (!upstream)
    return setUpstream ? [ref] : refuse(`The current branch ${show(branch)} has no upstream branch`);
  if (mode === 'simple' && upstream.ref !== ref) refuse(`The upstream of ${show(branch)} has another name`);
  return [`${ref}:${upstream.ref}`];
}

function expand(repository: Repository, { source, target, force }: Refspec): Offer[] {
  const { refs } = repository;
  if (source.includes('*')) {
    return [...refs.list()].flatMap(([name, oid]) => {
      const mapped = mapName(name, source, target ?? source);
      return mapped ? { source: name, target: mapped, oid, force } : [];
    });
  }
  if (source === '' && target) return [{ source, target, oid: undefined, force }];
  const [name, rival] = spellingsOf(source === '@' ? 'HEAD' : source).filter((each) => refs.get(each));
  if (rival?.startsWith(BRANCH_PREFIX))
    throw new Refusal(`src refspec ${show(source)} matches more than one`, 'bad-request');
  const oid = name ? refs.get(name) : findRevision(repository, source);
  if (!oid) throw new Refusal(`src refspec ${show(source)} does not match any`, 'no-revision');
  return [
    {
      source: name ?? source,
      target: target ?? (name && (refs.targetOf(name) ?? name)) ?? source,
      oid,
      force,
    },
  ];
}

export function planPush(
  repository: Repository,
  remote: Remote,
  offers: readonly Offer[],
  theirs: ReadonlyMap<ByteString, Oid>,
  options: PushPlanOptions,
): RefUpdate[] {
  const planned = new Map<ByteString, RefUpdate>();
  const follows = options.followTags ?? repository.settings.isOn('push.followTags');
  for (const offer of [...offers, ...(follows ? tagsBehind(repository, offers, theirs) : [])]) {
    const target = wholeTargetOf(repository, offer, theirs);
    const update = { source: offer.source || undefined, target, from: theirs.get(target), to: offer.oid };
    if (planned.has(target) && planned.get(target)?.to !== update.to) {
      throw new Refusal(`dst ref ${show(target)} receives from more than one src`, 'bad-request');
    }
    const force = offer.force || options.force === true;
    const lease = force ? undefined : leaseOn(repository, remote, target, options.leases ?? []);
    const isStale = lease && lease.expected !== update.from && update.from !== update.to;
    planned.set(target, {
      ...update,
      ...(isStale
        ? { result: 'rejected', reason: 'stale info' }
        : verdictOn(repository, update, force || lease !== undefined)),
    });
  }
  // Git reports the refs that the remote has first, in its order.
  const updates = [...theirs.keys(), ...[...planned.keys()].filter((name) => !theirs.has(name))].flatMap(
    (name) => planned.get(name) ?? [],
  );
  if (!options.atomic || !updates.some(isRejected)) return updates;
  return updates.map((update) =>
    isRejected(update) || update.result === 'up-to-date'
      ? update
      : { ...update, result: 'rejected', reason: 'atomic push failed' },
  );
}

function wholeTargetOf(
  { refs }: Repository,
  { source, target, oid }: Offer,
  theirs: ReadonlyMap<ByteString, Oid>,
): ByteString {
  const [existing, rival] = spellingsOf(target).filter((name) => name !== 'HEAD' && theirs.has(name));
  if (rival?.startsWith(BRANCH_PREFIX))
    throw new Refusal(`dst refspec ${show(target)} matches more than one`, 'bad-request');
  if (!oid && !existing)
    throw new Refusal(`unable to delete ${show(target)}: remote ref does not exist`, 'no-revision');
  const prefix = target.startsWith('refs/')
    ? ''
    : /^refs\/(heads|tags)\//.exec(refs.targetOf(source) ?? source)?.[0];
  const whole = existing ?? (prefix === undefined ? undefined : prefix + target);
  if (whole && isValidRefName(whole)) return whole;
  throw new Refusal(
    `the destination ${show(target)} is not a full ref name, such as refs/heads/main`,
    'bad-request',
  );
}

/** Undefined if no lease covers the ref. With nothing `expected`, the ref has to be absent. */
function leaseOn(repository: Repository, remote: Remote, ref: ByteString, leases: readonly ByteString[]) {
  const named = leases
    .map((lease) => lease.split(/:(.*)/s))
    .find(([name]) => name && spellingsOf(name).includes(ref));
  if (!named && !leases.includes('')) return undefined;
  const given = named?.[1];
  if (given !== undefined)
    return { expected: /^0*$/.test(given) ? undefined : requireRevision(repository, given) };
  const tracking = trackingRefOf(remote, ref);
  return { expected: tracking && repository.refs.get(tracking) };
}

function tagsBehind(
  { refs, history, objects }: Repository,
  offers: readonly Offer[],
  theirs: ReadonlyMap<ByteString, Oid>,
): Offer[] {
  const tips = history.commitsAmong([...offers.flatMap(({ oid }) => oid ?? []), ...theirs.values()]);
  return [...refs.list(TAG_PREFIX)].flatMap(([name, oid]) => {
    const commits =
      !theirs.has(name) && objects.describe(oid).type === 'tag' ? history.commitsAmong([oid]) : [];
    return commits.length > 0 && history.range(commits, tips).size === 0
      ? { source: name, target: name, oid, force: false }
      : [];
  });
}
