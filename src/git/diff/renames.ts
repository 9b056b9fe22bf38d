import type { ByteString } from '../byte-string.js';
import type { Leaf } from '../snapshot/build.js';
import { nameOf } from '../snapshot/path.js';
import { kindOf } from '../snapshot/tree.js';
import { type Blobs, looksBinary } from './blobs.js';
import type { FileChange } from './changes.js';

/** Git's defaults: how alike two files must be, and how many pairs it compares. */
const LEAST_SHARE = 0.5;
const MAX_PAIRS = 1000 * 1000;
/** A file that keeps its name, and is this much alike, is taken before any other. */
const SHARE_BY_NAME = 0.75;
const [LF, CR, LONGEST_PIECE] = [0x0a, 0x0d, 64];

/** How many of a file's bytes are in pieces of each hash. */
type Pieces = Map<number, number>;

/** Joins each added file to a deleted one that it equals, or failing that, resembles. */
export function findRenames(blobs: Blobs, changes: readonly FileChange[]): FileChange[] {
  const deleted = new Set(changes.flatMap(({ before, after }) => (after ? [] : (before ?? []))));
  const added = new Set(changes.flatMap(({ before, after }) => (before ? [] : (after ?? []))));
  if (deleted.size === 0 || added.size === 0) return [...changes];
  const renames = new Map<Leaf | undefined, FileChange>();
  function join(before: Leaf, after: Leaf, share: number): void {
    if (!deleted.has(before) || !added.delete(after)) return;
    deleted.delete(before);
    renames.set(after, { path: after.path, before, after, similarity: Math.floor(100 * share + 1e-9) });
  }
  const sharesName = (a: Leaf, b: Leaf) => nameOf(a.path) === nameOf(b.path);

  const contentKey = ({ mode, oid }: Leaf) => `${kindOf(mode)} ${oid}`;
  const byContent = groupBy(deleted, contentKey);
  for (const after of added) {
    const equals = byContent.get(contentKey(after)) ?? [];
    const [before] = equals.splice(
      Math.max(
        0,
        equals.slice(0, 100).findIndex((each) => sharesName(each, after)),
      ),
      1,
    );
    if (before) join(before, after, 1);
  }

  const share = comparer(blobs);
  const oldNames = groupBy(deleted, ({ path }) => nameOf(path));
  for (const [name, [after, ...rivals]] of groupBy(added, ({ path }) => nameOf(path))) {
    const [before, ...others] = oldNames.get(name) ?? [];
    if (!before || !after || rivals.length + others.length > 0) continue;
    if (share(before, after) >= SHARE_BY_NAME) join(before, after, share(before, after));
  }

  const pairs = (deleted.size * added.size > MAX_PAIRS ? [] : [...added]).flatMap((after) =>
    Array.from(deleted, (before) => ({ before, after, share: share(before, after) })).filter(
      (pair) => pair.share >= LEAST_SHARE,
    ),
  );
  pairs.sort(
    (a, b) =>
      b.share - a.share || Number(sharesName(b.before, b.after)) - Number(sharesName(a.before, a.after)),
  );
  for (const pair of pairs) join(pair.before, pair.after, pair.share);

  return changes
    .filter(({ before, after }) => after || (before && deleted.has(before)))
    .map((change) => renames.get(change.after) ?? change);
}

function groupBy(files: Iterable<Leaf>, keyOf: (file: Leaf) => ByteString): Map<ByteString, Leaf[]> {
  const groups = new Map<ByteString, Leaf[]>();
  for (const file of files) if (!groups.get(keyOf(file))?.push(file)) groups.set(keyOf(file), [file]);
  return groups;
}

/** Returns a measure of how much of the larger file the two have in common. */
function comparer(blobs: Blobs): (a: Leaf, b: Leaf) => number {
  const sizeOf = remembering((file) => (kindOf(file.mode) === 'file' ? blobs.sizeOf(file) : 0));
  const piecesOf = remembering((file) => cutIntoPieces(blobs.read(file)));
  return (a, b) => {
    const [smaller, larger] = [Math.min(sizeOf(a), sizeOf(b)), Math.max(sizeOf(a), sizeOf(b))];
    if (smaller === 0 || smaller < LEAST_SHARE * larger || larger > blobs.maxSize) return 0;
    const others = piecesOf(b);
    let common = 0;
    for (const [hash, bytes] of piecesOf(a)) common += Math.min(bytes, others.get(hash) ?? 0);
    return common / larger;
  };
}

function remembering<T>(compute: (file: Leaf) => T): (file: Leaf) => T {
  const known = new Map<Leaf, T>();
  return (file) => {
    const value = known.get(file) ?? compute(file);
    known.set(file, value);
    return value;
  };
}

/** A piece is a line, or part of a long one. As in git, text's CRs do not count. */
function cutIntoPieces(content: Buffer): Pieces {
  const pieces: Pieces = new Map();
  const isText = !looksBinary(content);
  for (let at = 0, hash = 0, length = 0; at < content.length; at++) {
    const byte = content[at] ?? 0;
    if (isText && byte === CR && content[at + 1] === LF) continue;
    hash = Math.imul(hash ^ byte, 0x01000193) + 1;
    if (++length < LONGEST_PIECE && byte !== LF && at < content.length - 1) continue;
    pieces.set(hash, (pieces.get(hash) ?? 0) + length);
    hash = length = 0;
  }
  return pieces;
}
