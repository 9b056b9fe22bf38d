import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import type { Oid } from '../../git/object-id.js';
import { BRANCH_PREFIX, isValidRefName, TAG_PREFIX } from '../../git/ref-name.js';
import type { RefListing } from '../../protocol/client-answers.js';
import { show } from '../files.js';
import { download, ENDLESS_DEPTH } from '../remote/download.js';
import { Link, parseRemoteUrl } from '../remote/link.js';
import { type RefUpdate, verdictOn } from '../remote/ref-update.js';
import { mapName, parseRefspec, type Refspec, shortName, spellingsOf } from '../remote/refspec.js';
import { type Remote, remoteOf, upstreamOf, usualRemoteName } from '../remote/remotes.js';
import { Service } from '../remote/smart-http.js';
import { Lock } from '../repository/lock.js';
import type { Repository } from '../repository/repository.js';

const ALL_TAGS = parseRefspec('refs/tags/*:refs/tags/*');

export interface FetchOptions {
  /** A name or a URL. */
  readonly remote?: ByteString | undefined;
  readonly refspecs?: readonly ByteString[] | undefined;
  readonly depth?: number | undefined;
  readonly unshallow?: boolean | undefined;
  readonly prune?: boolean | undefined;
  /** All or none. By default, those of the commits that are here afterwards. */
  readonly tags?: boolean | undefined;
  readonly force?: boolean | undefined;
}

export interface Fetched {
  readonly remote: Remote;
  readonly link: Link;
  /** As FETCH_HEAD has it. */
  readonly address: ByteString;
  /** Some may have been rejected. */
  readonly updates: readonly RefUpdate[];
  /** What a pull is to merge. */
  readonly heads: readonly Oid[];
}

/** One of the remote's refs, and what becomes of it. */
interface Wanted extends Refspec {
  readonly oid: Oid;
  /** Its place in FETCH_HEAD. */
  readonly role: 'merge' | 'not-for-merge' | 'unlisted';
}

export async function fetch(repository: Repository, options: FetchOptions): Promise<Fetched> {
  const { settings, context, refs } = repository;
  const name = options.remote ?? usualRemoteName(repository);
  if (!name)
    throw new GitpailError(
      'not-found',
      'no remote is set up: give a URL, or run gitpail remote add origin URL',
    );
  if (options.unshallow && repository.shallow.size === 0) {
    throw new GitpailError('bad-request', '--unshallow on a complete repository does not make sense');
  }
  const remote = remoteOf(settings, name);
  const tags =
    options.tags ?? { '--tags': true, '--no-tags': false }[settings.get(`remote.${name}.tagOpt`) ?? ''];
  const given = (options.refspecs ?? []).map(parseRefspec);
  const merged = given.length > 0 ? given : usualHeads(repository, remote);
  const stored = [...(given.length > 0 ? given : remote.fetch), ...(tags ? [ALL_TAGS] : [])];

  const link = new Link(context, parseRemoteUrl(remote.url), settings);
  const service = await Service.open(link, 'git-upload-pack');
  const prefixes = [...merged, ...stored].flatMap(({ source }) =>
    source.includes('*') ? source.replace(/\*.*/s, '') : spellingsOf(source),
  );
  const listing = await service.listRefs([...new Set([...prefixes, TAG_PREFIX])]);
  const wanted = wantedOf(listing, remote, { given, merged, stored });
  const checkedOut = repository.checkedOut();
  for (const { target } of wanted)
    if (target && checkedOut.has(target)) repository.requireNotCheckedOut(target, 'fetch into');

  const followed = await download(repository, service, {
    listing,
    wants: wanted.map(({ oid }) => oid),
    depth: options.unshallow ? ENDLESS_DEPTH : options.depth,
    followsTags: tags === undefined && stored.some(({ target }) => target),
  });
  const targets = new Set(wanted.map(({ target }) => target));
  for (const [tag, oid] of followed) {
    if (!targets.has(tag))
      wanted.push({ source: tag, target: tag, oid, force: false, role: 'not-for-merge' });
  }

  const prunes = options.prune ?? settings.isOn(`remote.${name}.prune`, settings.isOn('fetch.prune'));
  const prunable = prunes ? stored.filter((refspec) => refspec !== ALL_TAGS) : [];
  const updates = [
    ...staleRefs(repository, listing, prunable).filter(({ target }) => !checkedOut.has(target)),
    ...wanted.map((each) => updateFor(repository, { ...each, force: each.force || options.force === true })),
  ];
  for (const { target, from, to, result } of updates) {
    if (target === 'FETCH_HEAD' || result === 'rejected' || result === 'up-to-date') continue;
    refs.move({ name: target, from, to, reason: `fetch: ${result}` });
  }
  const address = link.address.replace(/\.git$/, '');
  writeFetchHead(repository, wanted, address);
  return {
    remote,
    link,
    address,
    updates,
    heads: wanted.flatMap(({ role, oid }) => (role === 'merge' ? oid : [])),
  };
}

/** The current branch's upstream if it is there, or from a mere URL its HEAD. */
function usualHeads(repository: Repository, remote: Remote): Refspec[] {
  const upstream = upstreamOf(repository, repository.head.branch);
  if (upstream?.remote === remote.name) return [parseRefspec(upstream.ref)];
  return remote.fetch.length === 0 ? [parseRefspec('HEAD')] : [];
}

function wantedOf(
  listing: RefListing,
  remote: Remote,
  { given, merged, stored }: Record<'given' | 'merged' | 'stored', readonly Refspec[]>,
): Wanted[] {
  const heads = new Set(
    merged.flatMap(({ source }) => (source.includes('*') ? [] : (findIn(listing, source) ?? []))),
  );
  const roleOf = (source: ByteString) =>
    heads.has(source) || /^[0-9a-f]{40,}$/.test(source) ? 'merge' : 'not-for-merge';
  const named = stored.flatMap((refspec) => expand(listing, refspec));
  const others = [...heads].filter((head) => !named.some(({ source }) => source === head));
  const listed = [...named, ...others.flatMap((head) => expand(listing, parseRefspec(head)))];
  // What was asked for by name brings its remote-tracking ref up to date too.
  const tracked = (given.length > 0 ? listed : []).flatMap(({ source, oid }) =>
    remote.fetch.flatMap((refspec) => {
      const target = refspec.target && mapName(source, refspec.source, refspec.target);
      return target ? ({ source, target, oid, force: refspec.force, role: 'unlisted' } as const) : [];
    }),
  );
  const seen = new Set<ByteString>();
  return [...listed.map((each) => ({ ...each, role: roleOf(each.source) }) as const), ...tracked].filter(
    ({ target }) => !target || (isValidRefName(target) && seen.size < seen.add(target).size),
  );
}

const findIn = ({ refs }: RefListing, name: ByteString) =>
  spellingsOf(name || 'HEAD').find((each) => refs.has(each));

function expand(listing: RefListing, { source, target, force }: Refspec): Omit<Wanted, 'role'>[] {
  if (source.includes('*')) {
    return [...listing.refs].flatMap(([name, oid]) => {
      const mapped = mapName(name, source, target ?? source);
      return mapped && isValidRefName(name) ? { source: name, target: target && mapped, oid, force } : [];
    });
  }
  const name = findIn(listing, source);
  const oid = name ? listing.refs.get(name) : /^[0-9a-f]{40}([0-9a-f]{24})?$/.test(source) && source;
  if (!oid) throw new GitpailError('no-revision', `couldn't find remote ref ${show(source)}`);
  const whole = target?.replace(
    /^(?!refs\/)/,
    /^(heads|tags|remotes)\//.test(target) ? 'refs/' : BRANCH_PREFIX,
  );
  if (whole && !isValidRefName(whole))
    throw new GitpailError('bad-request', `${show(whole)} is not a valid ref name`);
  return [{ source: name ?? source, target: whole, oid, force }];
}

function staleRefs({ refs }: Repository, listing: RefListing, refspecs: readonly Refspec[]): RefUpdate[] {
  return [...(refspecs.length > 0 ? refs.list() : [])].flatMap(([name, from]) => {
    const sources = refspecs.flatMap(({ source, target }) => (target && mapName(name, target, source)) || []);
    const isStale =
      sources.length > 0 && !sources.some((source) => listing.refs.has(source)) && !refs.targetOf(name);
    return isStale
      ? ({ source: undefined, target: name, from, to: undefined, result: 'deleted' } as const)
      : [];
  });
}

function updateFor(repository: Repository, { source, target, oid: to, force }: Wanted): RefUpdate {
  if (!target) return { source, target: 'FETCH_HEAD', from: undefined, to, result: 'new' };
  const update = { source, target, from: repository.refs.get(target), to };
  const verdict = verdictOn(repository, update, force);
  return {
    ...update,
    ...verdict,
    ...(verdict.reason === 'already exists' && { reason: 'would clobber existing tag' }),
  };
}

function writeFetchHead({ folder }: Repository, wanted: readonly Wanted[], address: ByteString): void {
  const lines = ['merge', 'not-for-merge'].flatMap((role) =>
    wanted
      .filter((each) => each.role === role)
      .map(({ source, oid }) => {
        const kind = source.startsWith(BRANCH_PREFIX)
          ? 'branch '
          : source.startsWith(TAG_PREFIX)
            ? 'tag '
            : '';
        const name = source === 'HEAD' ? '' : `${kind}'${shortName(source)}' of `;
        return `${oid}\t${role === 'merge' ? '' : role}\t${name}${address}\n`;
      }),
  );
  Lock.during(`${folder.own}/FETCH_HEAD`, (lock) => lock.commit(lines.join('')));
}
