// Making, deleting and squashing branches and tags.
import { writeFile } from 'node:fs/promises';
import { GitpailError, quote } from '../errors.js';
import { type ByteString, fromText } from '../git/byte-string.js';
import { hashObject, type Oid } from '../git/object-id.js';
import { signatureOf } from '../git/objects/signature.js';
import { encodeTag } from '../git/objects/tag.js';
import { buildPack } from '../git/pack/build.js';
import { BRANCH_PREFIX, isValidRefName, TAG_PREFIX } from '../git/ref-name.js';
import { run } from './fetch.js';
import { USUAL_LFS_RULES } from './lfs-rules.js';
import { type Attempt, authorshipOf, moveRef, type Writing } from './move-ref.js';
import { branchToWrite, requireCommit, revisionNotFound } from './revision.js';

const PREFIXES = { branch: BRANCH_PREFIX, tag: TAG_PREFIX };
const MAX_NAME = 1024;

export interface NewBranch {
  readonly name: string;
  /** A revision, or null for a new history with no files. */
  readonly from: string | null;
  readonly overwrite: boolean;
}

export async function createBranch(writing: Writing, { name, from, overwrite }: NewBranch): Promise<void> {
  await moveRef(writing, newRefName('branch', name), async (attempt) => {
    if (attempt.current && !overwrite) throw exists('branch', name);
    return from === null
      ? rootCommit(writing, attempt, undefined, 'Initial commit')
      : requireCommit(attempt, from);
  });
}

/** With a message, the tag is an annotated one. */
export async function createTag(
  writing: Writing,
  name: string,
  revision: string,
  message: string | undefined,
): Promise<void> {
  await moveRef(writing, newRefName('tag', name), async (attempt) => {
    if (attempt.current) throw exists('tag', name);
    const commit = await requireCommit(attempt, revision);
    if (!message) return commit;
    const { objectFormat } = attempt.state.manifest;
    const content = encodeTag({
      oid: commit,
      type: 'commit',
      name: fromText(name),
      tagger: signatureOf(authorshipOf(writing.target.actor)),
      message: fromText(`${message}\n`),
    });
    await writeFile(attempt.packPath, buildPack([{ type: 'tag', content }], objectFormat));
    return hashObject(objectFormat, 'tag', content).toString('hex');
  });
}

export async function deleteRef(writing: Writing, kind: keyof typeof PREFIXES, name: string): Promise<void> {
  await moveRef(writing, PREFIXES[kind] + fromText(name), async ({ current }) => {
    if (!current) throw new GitpailError('no-revision', `there is no ${kind} ${quote(name)}`);
    return null;
  });
}

/** Replaces a branch's history by one commit with the same files. It is a forced update. */
export function squashBranch(writing: Writing, branch: string, message: string): Promise<Oid> {
  return moveRef(
    writing,
    branchToWrite(writing.target.repository.manifest.state, branch),
    async (attempt) => {
      if (!attempt.current) throw revisionNotFound(branch);
      return rootCommit(writing, attempt, attempt.current, message);
    },
  );
}

/** A commit with no parent, and with the files of `base`. */
export async function rootCommit(
  { target }: Writing,
  attempt: Attempt,
  base: Oid | undefined,
  message: string,
): Promise<Oid> {
  const commit = { parents: [], author: authorshipOf(target.actor), message, packPath: attempt.packPath };
  const files = { base, changes: [], contentsPath: undefined, rules: USUAL_LFS_RULES };
  return (await run(attempt, 'composeCommit', { ...commit, ...files })).oid;
}

/** Git allows the rest of these, but they could not be told from other revisions or from options. */
function newRefName(kind: keyof typeof PREFIXES, name: string): ByteString {
  const ref = PREFIXES[kind] + fromText(name);
  if (isValidRefName(ref) && ref.length <= MAX_NAME && !/^(HEAD|@|-.*|refs\/.*|[0-9a-f]{40})$/.test(name)) {
    return ref;
  }
  throw new GitpailError('bad-request', `${quote(name)} is not a valid name for a ${kind}`);
}

function exists(kind: string, name: string): GitpailError {
  return new GitpailError('already-exists', `the ${kind} ${quote(name)} exists already`);
}
