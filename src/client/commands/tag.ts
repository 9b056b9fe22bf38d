import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import type { Oid } from '../../git/object-id.js';
import { encodeTag } from '../../git/objects/tag.js';
import { tidyMessage } from '../../git/pretty.js';
import { isValidRefName, TAG_PREFIX } from '../../git/ref-name.js';
import { Refusal } from '../context.js';
import { show } from '../files.js';
import { identityOf } from '../repository/identity.js';
import type { Repository } from '../repository/repository.js';
import { requireRevision } from '../repository/revision.js';
import { requireNoSigning } from './commit.js';

export interface NewTag {
  readonly name: ByteString;
  /** By default HEAD. */
  readonly target?: ByteString | undefined;
  /** Makes it an annotated tag. */
  readonly message?: ByteString | undefined;
  readonly force?: boolean | undefined;
}

export function createTag(
  repository: Repository,
  { name, target, message, force }: NewTag,
): { from: Oid | undefined; to: Oid } {
  const { refs, objects } = repository;
  const ref = TAG_PREFIX + name;
  if (!isValidRefName(ref) || name.startsWith('-'))
    throw new GitpailError('bad-request', `${show(name)} is not a valid tag name.`);
  const from = refs.get(ref);
  if (from && !force) throw new GitpailError('already-exists', `tag ${show(name)} already exists`);
  requireNoSigning(repository, 'tag.gpgSign');
  const oid = requireRevision(repository, target ?? 'HEAD');
  const { type } = objects.describe(oid);
  const annotate = (text: ByteString) =>
    encodeTag({
      oid,
      type,
      name,
      tagger: identityOf(repository, 'committer'),
      // Unlike a commit's, a tag's message loses its comments.
      message: tidyMessage(text.replace(/(?<=^|\n)#[^\n]*\n?/g, '')),
    });
  const to = message === undefined ? oid : objects.write('tag', annotate(message));
  refs.move({ name: ref, from, to, reason: '' });
  return { from, to };
}

/** Returns what it was. */
export function deleteTag({ refs }: Repository, name: ByteString): Oid {
  const from = refs.get(TAG_PREFIX + name);
  if (!from) throw new Refusal(`tag ${show(name)} not found.`, 'not-found');
  refs.move({ name: TAG_PREFIX + name, from, to: undefined, reason: '' });
  return from;
}
