import { rmSync } from 'node:fs';
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import type { Oid } from '../../git/object-id.js';
import { BRANCH_PREFIX, isValidRefName, TAG_PREFIX } from '../../git/ref-name.js';
import type { RefListing } from '../../protocol/client-answers.js';
import type { Context } from '../context.js';
import { listFolder, lstatOf, osPath, show } from '../files.js';
import { skipsLfs } from '../lfs/supply.js';
import { download } from '../remote/download.js';
import { Link, parseRemoteUrl } from '../remote/link.js';
import { remoteOf, setUpstream } from '../remote/remotes.js';
import { Service } from '../remote/smart-http.js';
import { realPathOf } from '../repository/folder.js';
import { Repository } from '../repository/repository.js';
import { Settings } from '../repository/settings.js';
import { checkOut } from '../worktree/checkout.js';
import { WorkTree } from '../worktree/work-tree.js';
import { init } from './init.js';
import { pullLfs } from './lfs.js';
import { addRemote, trackingPrefixOf } from './remote.js';

export interface CloneOptions {
  readonly url: ByteString;
  /** Absolute. It has to be absent or empty. */
  readonly path: ByteString;
  /** A branch or a tag, in place of the remote's HEAD. */
  readonly branch?: ByteString | undefined;
  readonly depth?: number | undefined;
  /** By default, only with a depth. */
  readonly singleBranch?: boolean | undefined;
  readonly noTags?: boolean | undefined;
  readonly bare?: boolean | undefined;
  readonly noCheckout?: boolean | undefined;
  readonly origin?: ByteString | undefined;
  /** Settings for the new repository. */
  readonly settings?: readonly (readonly [key: ByteString, value: ByteString])[];
}

/** The folder that git would choose. */
export function usualFolderFor(url: ByteString, bare = false): ByteString {
  const { pathname, hostname } = parseRemoteUrl(url);
  const name =
    pathname
      .replace(/(\/?\.git)?\/*$/, '')
      .split('/')
      .at(-1) || hostname;
  return bare ? `${name}.git` : name;
}

/** Until the history is whole, a failure leaves nothing behind. After that the clone stays, to be finished. */
export async function clone(context: Context, options: CloneOptions): Promise<void> {
  const { path, bare, origin = 'origin' } = options;
  const existing = lstatOf(realPathOf(path));
  if (existing && (!existing.isDirectory() || listFolder(path).length > 0)) {
    throw new GitpailError(
      'already-exists',
      `destination path ${show(path)} already exists and is not an empty directory.`,
    );
  }
  const settings = new Settings(context, undefined);
  const link = new Link(context, parseRemoteUrl(remoteOf(settings, options.url).url), settings);
  const service = await Service.open(link, 'git-upload-pack');
  const listing = await service.listRefs([BRANCH_PREFIX, TAG_PREFIX]);
  const start = startOf(listing, options);

  const { folder } = await init(context, path, { bare, objectFormat: service.advertised.format });
  await new Repository(context, folder).use(async (repository) => {
    await copyHistory(repository, service, listing, start, { ...options, origin }).catch((error) => {
      for (const made of existing ? listFolder(path).map(({ name }) => `${path}/${name}`) : [path]) {
        rmSync(osPath(made), { recursive: true, force: true });
      }
      throw error;
    });
    if (listing.refs.size === 0) context.tell('warning: You appear to have cloned an empty repository.');
    else if (!repository.head.oid)
      context.tell('warning: remote HEAD refers to nonexistent ref, unable to checkout');
    if (bare || options.noCheckout || !repository.head.oid) return;

    // Pointers come first, so that a download that breaks off leaves a clone in which it can go on.
    const move = { from: undefined, to: repository.treeOf(repository.head.oid), action: 'checkout' } as const;
    const adviceOnFailure = (command: string) => (error: unknown) => {
      context.tell(`warning: Clone succeeded, but checkout failed. To go on, run gitpail ${command} in it`);
      throw error;
    };
    await WorkTree.edit(repository, (tree) => checkOut(tree, move, undefined)).catch(
      adviceOnFailure('switch --discard-changes BRANCH'),
    );
    if (skipsLfs(context, 'SMUDGE')) return;
    await pullLfs(repository, { remote: remoteOf(repository.settings, origin), link }).catch(
      adviceOnFailure('lfs pull'),
    );
  });
}

/** The remote's ref that is to be checked out. It is HEAD itself if that is detached, or if nothing is known of it. */
function startOf(listing: RefListing, { branch, origin = 'origin' }: CloneOptions): ByteString {
  if (branch === undefined) return headOf(listing);
  const ref = [BRANCH_PREFIX + branch, TAG_PREFIX + branch].find((name) => listing.refs.has(name));
  if (ref) return ref;
  throw new GitpailError(
    'no-revision',
    `Remote branch ${show(branch)} not found in upstream ${show(origin)}`,
  );
}

function headOf({ head, refs }: RefListing): ByteString {
  const guesses = [...refs].flatMap(([name, oid]) => (oid === refs.get('HEAD') ? name : []));
  return (
    (head ? [head] : guesses).find((name) => name.startsWith(BRANCH_PREFIX) && isValidRefName(name)) ?? 'HEAD'
  );
}

async function copyHistory(
  repository: Repository,
  service: Service,
  listing: RefListing,
  start: ByteString,
  options: CloneOptions & { readonly origin: ByteString },
): Promise<void> {
  const { refs, settings, history } = repository;
  const { url, origin, depth, bare, noTags, singleBranch = depth !== undefined } = options;
  const localNameOf = (name: ByteString) =>
    bare ? name : name.replace(/^refs\/heads\//, () => trackingPrefixOf(origin));
  const fetched = singleBranch && start !== 'HEAD' ? start : `${BRANCH_PREFIX}*`;
  for (const [key, value] of options.settings ?? []) settings.edit((file) => file.withAdded(key, value));
  addRemote(repository, origin, url, bare ? null : `+${fetched}:${localNameOf(fetched)}`);
  if (noTags) settings.edit((file) => file.with(`remote.${origin}.tagOpt`, '--no-tags'));

  const isCopied = (name: ByteString) =>
    name === start ||
    (!singleBranch && (name.startsWith(BRANCH_PREFIX) || (!noTags && name.startsWith(TAG_PREFIX))));
  const copied = new Map(
    [...listing.refs].filter(([name]) => isCopied(name) && (name === 'HEAD' || isValidRefName(name))),
  );
  const followsTags = singleBranch && !noTags;
  const tags = await download(repository, service, {
    listing,
    wants: [...copied.values()],
    depth,
    followsTags,
  });
  const tip = copied.get(start);
  copied.delete('HEAD');
  refs.packAll(
    new Map<ByteString, Oid>([
      ...tags,
      ...Array.from(copied, ([name, oid]) => [localNameOf(name), oid] as const),
    ]),
  );

  const reason = `clone: from ${service.link.address}`;
  if (!bare && copied.has(headOf(listing)))
    refs.point(`${trackingPrefixOf(origin)}HEAD`, localNameOf(headOf(listing)), reason);
  const [to] = history.commitsAmong(tip ? [tip] : []);
  if (!start.startsWith(BRANCH_PREFIX)) {
    if (to) refs.move({ name: 'HEAD', from: refs.get('HEAD'), to, reason });
    return;
  }
  refs.point('HEAD', start, reason);
  if (bare) return;
  if (to) refs.move({ name: start, from: undefined, to, reason });
  setUpstream(repository, start.slice(BRANCH_PREFIX.length), { remote: origin, ref: start });
}
