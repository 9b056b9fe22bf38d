// The common part of gitrevisions(7).
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { type Oid, parseOid } from '../../git/object-id.js';
import { isObjectType, type ObjectType } from '../../git/objects/type.js';
import { resolvePath } from '../../git/pathspec.js';
import { Snapshot } from '../../git/snapshot/snapshot.js';
import { show } from '../files.js';
import { spellingsOf } from '../remote/refspec.js';
import { upstreamOf } from '../remote/remotes.js';
import { Index } from '../worktree/staging.js';
import type { Repository } from './repository.js';

const STEP = /\^\{(\w*)\}|([~^])(\d*)/y;

/** The whole name of the ref that a short one means. */
export function findRef({ refs }: Repository, name: ByteString): ByteString | undefined {
  return spellingsOf(name).find((each) => refs.get(each));
}

/** The branch, or else the id, that was checked out so many switches ago. */
export function earlierCheckout({ refs }: Repository, count: number): ByteString | undefined {
  return refs
    .logOf('HEAD')
    .flatMap(({ reason }) => /^checkout: moving from (\S+) to /.exec(reason)?.[1] ?? [])[count - 1];
}

export function findRevision(repository: Repository, text: ByteString): Oid | undefined {
  const colon = text.indexOf(':');
  if (colon >= 0) return findPath(repository, text.slice(0, colon), text.slice(colon + 1));
  const [name = ''] = text.split(/[~^]/, 1);
  let oid = findName(repository, name);
  for (let at = name.length; oid && at < text.length; at = STEP.lastIndex) {
    STEP.lastIndex = at;
    const [step, type, sign, digits] = STEP.exec(text) ?? [];
    if (!step) return undefined;
    oid = sign ? findAncestor(repository, oid, sign, Number(digits || 1)) : peelTo(repository, oid, type);
  }
  return oid;
}

/** With a type, tags and commits are peeled to that. */
export function requireRevision(repository: Repository, text: ByteString, type?: ObjectType): Oid {
  const found = findRevision(repository, text);
  const oid = found && type ? peelTo(repository, found, type) : found;
  if (oid) return oid;
  throw new GitpailError(
    'no-revision',
    found ? `${show(text)} is not a ${type}` : `Not a valid object name: ${show(text)}`,
  );
}

/** Whether an argument is a revision, `^A` or a range, and so is no path. */
export function namesCommits(repository: Repository, text: ByteString): boolean {
  const sides = text.replace(/^\^/, '').split(/\.\.\.?/);
  return (
    sides.some(Boolean) &&
    !text.startsWith(':') &&
    sides.every((side) => findRevision(repository, side || 'HEAD'))
  );
}

/** The commits of `A..B` or `A...B`. Undefined for any other text. */
export function parseRange(
  repository: Repository,
  text: ByteString,
): { from: Oid; to: Oid; isSymmetric: boolean } | undefined {
  const [, left, dots, right] = /^([^:]*?)(\.\.\.?)([^:]*)$/.exec(text) ?? [];
  if (!dots) return undefined;
  const commitOf = (side?: ByteString) => requireRevision(repository, side || 'HEAD', 'commit');
  return { from: commitOf(left), to: commitOf(right), isSymmetric: dots === '...' };
}

/** With no type, to whatever is no tag. */
function peelTo(repository: Repository, oid: Oid, type = ''): Oid | undefined {
  const chain = repository.history.tagChain(oid);
  const last = chain.at(-1);
  if (!isObjectType(type)) return type === '' ? last?.oid : undefined;
  return type === 'tree' && last?.type === 'commit'
    ? repository.treeOf(last.oid)
    : chain.find((each) => each.type === type)?.oid;
}

function findAncestor(repository: Repository, start: Oid, sign: string, count: number): Oid | undefined {
  let oid = peelTo(repository, start, 'commit');
  if (oid && sign === '^' && count > 0) return repository.history.commit(oid).parents[count - 1];
  for (let steps = 0; oid && steps < count; steps++) oid = repository.history.commit(oid).parents[0];
  return oid;
}

function findName(repository: Repository, text: ByteString): Oid | undefined {
  const [, name = text, selector] = /^(.*)@\{(.*)\}$/.exec(text) ?? [];
  if (selector !== undefined) return findSelected(repository, name, selector);
  const ref = findRef(repository, name === '@' ? 'HEAD' : name);
  const oid = parseOid(name, repository.format) ?? (ref && repository.refs.get(ref));
  if (oid || !/^[0-9a-f]{4,}$/i.test(name)) return oid;
  const [only, other] = repository.objects.withPrefix(name.toLowerCase());
  if (other) throw new GitpailError('no-revision', `short object ID ${name} is ambiguous`);
  return only;
}

/** `@{upstream}`, `@{-1}`, and `main@{2}` from the reflog. */
function findSelected(repository: Repository, name: ByteString, selector: string): Oid | undefined {
  const { refs, head } = repository;
  if (/^u(pstream)?$/i.test(selector)) {
    const tracking = upstreamOf(repository, name && name !== 'HEAD' ? name : head.branch)?.tracking;
    return tracking && refs.get(tracking);
  }
  const count = Number(selector);
  if (count < 0 && name === '') return findName(repository, earlierCheckout(repository, -count) ?? '');
  const ref = name ? findRef(repository, name) : (head.ref ?? 'HEAD');
  return ref && refs.logOf(ref)[count]?.oid;
}

/** With no revision, in the index. */
function findPath(repository: Repository, revision: ByteString, given: ByteString): Oid | undefined {
  const path = resolvePath(/^\.\.?\//.test(given) ? repository.prefix : '', given);
  if (revision === '') return Index.read(repository).get(path)?.oid;
  const start = findRevision(repository, revision);
  const tree = start && peelTo(repository, start, 'tree');
  return tree && new Snapshot(repository.objects, tree).find(path)?.oid;
}
