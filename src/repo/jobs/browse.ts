// Jobs that read a commit's files. The commit must be one that the refs reach.
import { GitpailError, quote } from '../../errors.js';
import { compileIgnoreFile } from '../../git/attributes/ignore.js';
import { lfsTracking } from '../../git/attributes/lfs-tracking.js';
import { type ByteString, fromText, toText } from '../../git/byte-string.js';
import { FileSink } from '../../git/io/file-sink.js';
import type { LfsObject } from '../../git/lfs-pointer.js';
import type { Oid } from '../../git/object-id.js';
import { type PathEntry, placeOf, type Snapshot } from '../../git/snapshot/snapshot.js';
import { type CardData, parseCard } from '../card.js';
import { type CommitSummary, lastCommits } from './history.js';
import { cardIn, pointerIn, readFile, readText, snapshotOf } from './snapshots.js';
import type { Workspace } from './workspace.js';

export interface AtCommit {
  /** Undefined for a branch that has no commit yet. */
  readonly commit: Oid | undefined;
}

export interface FileInfo {
  readonly path: ByteString;
  /** A submodule counts as an empty folder, as it is in a clone. */
  readonly isFolder: boolean;
  readonly mode: number;
  readonly oid: Oid;
  /** Of the blob. */
  readonly size: number;
  readonly lfs: LfsObject | undefined;
  readonly lastCommit?: CommitSummary | undefined;
}

interface ListInput extends AtCommit {
  readonly folder: ByteString;
  readonly recursive: boolean;
  readonly after: ByteString;
  readonly limit: number;
  readonly withLastCommit: boolean;
  /** Bounds the search for those. */
  readonly effort?: number;
}

export function listFolder(
  workspace: Workspace,
  input: ListInput,
): { files: FileInfo[]; next: ByteString | undefined } {
  const { commit, folder, limit, withLastCommit } = input;
  const snapshot = snapshotOf(workspace, commit);
  const top = snapshot.find(folder);
  if (folder && (!top || top.type === 'blob')) {
    throw new GitpailError('no-entry', `there is no folder ${quote(toText(folder))}`);
  }
  const entries: PathEntry[] = [];
  for (const entry of snapshot.walk(folder, input)) if (entries.push(entry) > limit) break;
  const last = entries.length > limit ? entries[limit - 1] : undefined;
  return {
    files: describe(workspace, snapshot, entries.slice(0, limit), withLastCommit && commit, input.effort),
    next: last && placeOf(last),
  };
}

/** Paths that lead nowhere are left out. */
export function describePaths(
  workspace: Workspace,
  { commit, paths, withLastCommit }: AtCommit & { paths: readonly ByteString[]; withLastCommit: boolean },
): FileInfo[] {
  const snapshot = snapshotOf(workspace, commit);
  const entries = paths.flatMap((path) => (path && snapshot.find(path)) || []);
  return describe(workspace, snapshot, entries, withLastCommit && commit);
}

export interface Summary {
  readonly card: CardData | undefined;
  readonly paths: ByteString[];
  /** In the order of `paths`. */
  readonly details: FileInfo[];
}

/** The card, and as much of the list of all files as is asked for. */
export function summarize(
  workspace: Workspace,
  { commit, files }: AtCommit & { files: 'none' | 'paths' | 'details' },
): Summary {
  const snapshot = snapshotOf(workspace, commit);
  const blobs = files === 'none' ? [] : [...snapshot.walk('')].filter(({ type }) => type === 'blob');
  const details = files === 'details' ? describe(workspace, snapshot, blobs, false) : [];
  return { card: cardIn(snapshot), paths: blobs.map(({ path }) => path), details };
}

export function checkCard(_: Workspace, { text }: { text: string }): void {
  parseCard(text);
}

/** Writes part of a blob to a file, for the main thread to stream from. */
export function extractBlob(
  { table, reader }: Workspace,
  { oid, start, end, path }: { oid: Oid; start: number; end: number; path: string },
): void {
  FileSink.write(path, (sink) => sink.append(reader.read(table.find(oid)), start, end));
}

/** The first bytes of a blob. */
export function readBlob({ table, reader }: Workspace, { oid, end }: { oid: Oid; end: number }): Uint8Array {
  const bytes = Buffer.alloc(end);
  reader.read(table.find(oid)).copy(bytes, 0, 0, end);
  return bytes;
}

export interface Prospect {
  readonly present: FileInfo | undefined;
  /** Whether .gitattributes gives the path to LFS. */
  readonly tracked: boolean;
  readonly ignored: boolean;
}

/** What would become of files put at these paths. `ignoreFile` stands in for the root's .gitignore. */
export function inspectPaths(
  workspace: Workspace,
  { commit, paths, ignoreFile }: AtCommit & { paths: readonly ByteString[]; ignoreFile: string | undefined },
): Prospect[] {
  const snapshot = snapshotOf(workspace, commit);
  const isTracked = lfsTracking((path) => readFile(snapshot, path));
  const ignoreText = ignoreFile?.replace(/^\ufeff/, '') ?? readText(snapshot, '.gitignore') ?? '';
  const isIgnored = compileIgnoreFile(fromText(ignoreText));
  return paths.map((path) => {
    const entry = snapshot.find(path);
    const [present] = describe(workspace, snapshot, entry?.type === 'blob' ? [entry] : [], false);
    // As in git, a file that is there already cannot be ignored.
    return { present, tracked: isTracked(path), ignored: !present && isIgnored(path) };
  });
}

function describe(
  workspace: Workspace,
  { objects }: Snapshot,
  entries: readonly PathEntry[],
  historyFrom: Oid | undefined | false,
  effort?: number,
): FileInfo[] {
  const history = historyFrom ? lastCommits(workspace, historyFrom, entries, effort) : undefined;
  return entries.map((entry) => ({
    path: entry.path,
    isFolder: entry.type !== 'blob',
    mode: entry.mode,
    oid: entry.oid,
    size: entry.type === 'blob' ? objects.sizeOf(entry.oid) : 0,
    lfs: pointerIn(objects, entry),
    lastCommit: history?.get(entry),
  }));
}
