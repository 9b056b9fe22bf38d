import { GitpailError, quote } from '../errors.js';
import { type ByteString, fromText, toText } from '../git/byte-string.js';
import { idLength, type Oid } from '../git/object-id.js';
import { BRANCH_PREFIX, PULL_PREFIX, TAG_PREFIX } from '../git/ref-name.js';
import { ask, type Reading } from './fetch.js';
import type { Refs } from './ref-rules.js';
import type { Ref } from './ref-table.js';

/** Finds the ref that a short name means, by the precedence in gitrevisions(7): a tag comes before a branch. */
export function resolveRef({ refs, head }: Refs, name: ByteString): Ref | undefined {
  if (name === 'HEAD') return refs.get(head);
  const prefixes = ['', 'refs/', TAG_PREFIX, BRANCH_PREFIX, 'refs/remotes/'];
  return [...prefixes.map((prefix) => prefix + name), `refs/remotes/${name}/HEAD`]
    .map((each) => refs.get(each))
    .find(Boolean);
}

export function revisionNotFound(revision: string): GitpailError {
  return new GitpailError('no-revision', `there is no branch, tag or commit ${quote(revision)}`);
}

/** The hub clients ask for `main` when they are not told otherwise. Where there is none, it means the default branch. */
const meansHead = (revision: string) => revision === 'HEAD' || revision === 'main';

/** The commit that a ref or an id means. Undefined for a default branch that has no commit yet. */
export function findRevision(reading: Reading, revision: string): Promise<Oid | undefined> {
  return findRevisionByBytes(reading, fromText(revision));
}

/** The same for a name that need not be UTF-8. */
export async function findRevisionByBytes(reading: Reading, name: ByteString): Promise<Oid | undefined> {
  const revision = toText(name);
  const { state } = reading;
  const isWholeId =
    revision.length === 2 * idLength(state.manifest.objectFormat) && /^[0-9a-f]+$/i.test(revision);
  const ref = isWholeId
    ? undefined
    : (resolveRef(state, name) ?? (meansHead(revision) ? resolveRef(state, 'HEAD') : undefined));
  if (ref) return ref.peeled ?? ref.oid;
  if (meansHead(revision) || BRANCH_PREFIX + name === state.head) return undefined;
  const found =
    /^[0-9a-f]{5,64}$/i.test(revision) &&
    (await ask(reading, 'findCommit', { prefix: revision.toLowerCase() }));
  if (found) return found;
  throw revisionNotFound(revision);
}

export async function requireCommit(reading: Reading, revision: string): Promise<Oid> {
  const commit = await findRevision(reading, revision);
  if (commit) return commit;
  throw new GitpailError('no-revision', `${quote(revision)} has no commit yet`);
}

/** The branch or pull request that a commit to this revision goes on. Of those that do not exist, only the default will do. */
export function branchToWrite(state: Refs, revision: string): ByteString {
  const name = fromText(revision);
  const ref = name.startsWith(BRANCH_PREFIX) || name.startsWith(PULL_PREFIX) ? name : BRANCH_PREFIX + name;
  if (state.refs.get(ref) || ref === state.head) return ref;
  if (meansHead(revision)) return state.head;
  if (resolveRef(state, name)) {
    throw new GitpailError('bad-request', `${quote(revision)} is not a branch, and cannot be changed`);
  }
  throw new GitpailError('no-revision', `there is no branch ${quote(revision)}`);
}
