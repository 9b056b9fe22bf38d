// What a commit or a pull request changes, cut to the size of a page.
import type { ByteString } from '../../git/byte-string.js';
import { type Blobs, diffFile } from '../../git/diff/blobs.js';
import { diffTrees, type FileChange } from '../../git/diff/changes.js';
import type { Hunk } from '../../git/diff/hunks.js';
import { findRenames } from '../../git/diff/renames.js';
import { Ancestry, mergeBases, parentsOf } from '../../git/graph/walk.js';
import type { Oid } from '../../git/object-id.js';
import { type Commit, parseCommit } from '../../git/objects/commit.js';
import type { Leaf } from '../../git/snapshot/build.js';
import { MODES } from '../../git/snapshot/tree.js';
import { decodeText, isUtf16 } from '../../text.js';
import { type CommitSummary, summaryOf } from './history.js';
import { objectsOf, treeOf } from './snapshots.js';
import type { Workspace } from './workspace.js';

const MOST = {
  files: 300,
  folders: 20_000,
  fileBytes: 512 * 1024,
  fileLines: 2000,
  lines: 6000,
  textBytes: 1024 * 1024,
  commits: 100,
};

export interface ChangedFile extends FileChange {
  readonly hunks: readonly Hunk[] | 'binary' | 'too-large';
  readonly added: number;
  readonly deleted: number;
}

export interface Changes {
  readonly files: readonly ChangedFile[];
  readonly hasMore: boolean;
}

/** A merge is compared with its first parent. */
export function showCommit(workspace: Workspace, { oid }: { oid: Oid }): Changes & { commit: Commit } {
  const { table, reader } = workspace;
  const tree = treeOf(workspace, oid);
  const commit = parseCommit(reader.readBuffer(table.find(oid)), table.format);
  const [parent] = commit.parents;
  return { commit, ...compare(workspace, parent && treeOf(workspace, parent), tree) };
}

/** What `tip` has brought since it parted from `base`. For one that is merged, `base` is the merge. */
export function showProposal(
  workspace: Workspace,
  { tip, base, isMerged }: { tip: Oid; base: Oid; isMerged: boolean },
): Changes & { commits: CommitSummary[] } {
  const { table } = workspace;
  const [tree, start, given] = [treeOf(workspace, tip), table.find(tip), table.find(base)];
  const [first = given, ...others] = parentsOf(table, given);
  const ours = isMerged && others.includes(start) ? first : given;
  const known = new Ancestry(table, [ours]);
  const rows = new Set(known.has(start) ? [] : [start]);
  for (const row of rows) {
    for (const parent of parentsOf(table, row))
      if (rows.size < MOST.commits && !known.has(parent)) rows.add(parent);
  }
  const [fork] = mergeBases(table, ours, start);
  return {
    commits: Array.from(rows, (row) => summaryOf(workspace, row)),
    ...compare(workspace, fork === undefined ? undefined : treeOf(workspace, table.oid(fork)), tree),
  };
}

function compare(workspace: Workspace, from: Oid | undefined, to: Oid): Changes {
  const objects = objectsOf(workspace);
  const blobs: Blobs = {
    maxSize: MOST.fileBytes,
    sizeOf: ({ oid }) => objects.sizeOf(oid),
    read({ oid }) {
      const content = objects.read(oid);
      return isUtf16(content) ? Buffer.from(decodeText(content)) : Buffer.from(content);
    },
  };
  const changes: FileChange[] = [];
  let folders = 0;
  const enters = (folder: ByteString) => ++folders < MOST.folders && folder.split('/').length < 1000;
  for (const change of diffTrees(objects, from, to, enters)) if (changes.push(change) > MOST.files) break;

  const isLarge = (file: Leaf | undefined) =>
    file && file.mode !== MODES.submodule && blobs.sizeOf(file) > blobs.maxSize;
  const left = { lines: MOST.lines, bytes: MOST.textBytes };
  const files = findRenames(blobs, changes.slice(0, MOST.files)).map((change): ChangedFile => {
    const { before, after } = change;
    const hunks =
      before?.oid === after?.oid
        ? []
        : isLarge(before) || isLarge(after)
          ? 'too-large'
          : diffFile(blobs, change, 3);
    const lines = typeof hunks === 'string' ? [] : hunks.flatMap((hunk) => hunk.lines);
    const count = (wanted: string) => lines.filter(({ sign }) => sign === wanted).length;
    const bytes = lines.reduce((sum, { text }) => sum + text.length, 0);
    const fits = lines.length <= Math.min(MOST.fileLines, left.lines) && bytes <= left.bytes;
    if (fits) Object.assign(left, { lines: left.lines - lines.length, bytes: left.bytes - bytes });
    return { ...change, hunks: fits ? hunks : 'too-large', added: count('+'), deleted: count('-') };
  });
  return { files, hasMore: changes.length > MOST.files || folders >= MOST.folders };
}
