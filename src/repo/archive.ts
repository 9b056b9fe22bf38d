// A tree as a tar, tar.gz or zip file.
import { join } from 'node:path';
import { GitpailError, quote } from '../errors.js';
import { type ByteString, toText } from '../git/byte-string.js';
import { parseOid } from '../git/object-id.js';
import { BRANCH_PREFIX, TAG_PREFIX } from '../git/ref-name.js';
import { openUnchecked } from '../store/checked-file.js';
import { type ArchiveFormat, encodeArchive } from './archive-stream.js';
import { ask, type Reading } from './fetch.js';
import { ForwardReader } from './forward-reader.js';
import { resolveRef } from './revision.js';
import type { RepositoryState } from './state.js';

export interface ArchiveRequest {
  /** A ref or an id that the refs reach, and perhaps a colon and a folder. */
  readonly treeish: ByteString;
  readonly paths: readonly ByteString[];
  readonly prefix: ByteString;
  readonly format: ArchiveFormat;
  /** zlib's, from 0 to 9. */
  readonly level?: number | undefined;
}

/** A request that cannot be met fails before `consume` is called. */
export function withArchive(
  reading: Reading,
  { treeish, paths, prefix, format, level }: ArchiveRequest,
  consume: (chunks: AsyncIterable<Buffer>) => Promise<void>,
): Promise<void> {
  const { packs, state, signal } = reading;
  const [, revision = '', folder] = /^([^:]*)(?::(.*))?$/s.exec(treeish) ?? [];
  const ref = resolveRef(state, revision);
  const oid = parseOid(revision, state.manifest.objectFormat) ?? ref?.oid;
  if (!oid) throw new GitpailError('not-found', `no such ref: ${quote(toText(revision))}`);
  const decoration = decorate(state, ref?.peeled ?? oid);

  const make = async (scratch: string) => {
    const contentsPath = join(scratch, 'contents');
    const input = { oid, folder, paths, prefix, decoration, contentsPath };
    const plan = await ask(reading, 'planArchive', input);
    const file = await openUnchecked(contentsPath);
    try {
      await consume(encodeArchive(plan, new ForwardReader(file), format, level));
    } finally {
      await file.close();
    }
  };
  return packs.gate.pass(signal, () => packs.scratch.use(make));
}

/** The names of a commit, as `git log --decorate` gives them. */
function decorate({ refs, head }: RepositoryState, commit: string): ByteString {
  const names = [...refs.list()]
    .filter((ref) => (ref.peeled ?? ref.oid) === commit)
    .map((ref) => ref.name)
    .reverse();
  const show = (name: ByteString) => {
    if (name.startsWith(TAG_PREFIX)) return `tag: ${name.slice(TAG_PREFIX.length)}`;
    return name.startsWith(BRANCH_PREFIX)
      ? name.slice(BRANCH_PREFIX.length)
      : name.replace(/^refs\/remotes\//, '');
  };
  const first = names.includes(head) ? [`HEAD -> ${show(head)}`] : [];
  return [...first, ...names.filter((name) => name !== head).map(show)].join(', ');
}
