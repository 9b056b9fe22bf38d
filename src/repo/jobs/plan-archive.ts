// Lists an archive's entries, and writes their contents to one file for the main thread to stream from.

import { GitpailError, quote } from '../../errors.js';
import { exportSubst } from '../../git/archive/export-subst.js';
import { type Listed, listForArchive } from '../../git/archive/list.js';
import type { ArchiveEntry } from '../../git/archive/tar.js';
import type { Attributes } from '../../git/attributes/attributes.js';
import { type Conversion, conversionsFor, convert } from '../../git/attributes/convert.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import type { Row } from '../../git/graph/row.js';
import { peel } from '../../git/graph/walk.js';
import { FileSink } from '../../git/io/file-sink.js';
import type { Oid } from '../../git/object-id.js';
import { parseCommit } from '../../git/objects/commit.js';
import { parseTree } from '../../git/objects/tree.js';
import type { ObjectReader } from '../../git/pack/object-reader.js';
import { Pathspec } from '../../git/pathspec.js';
import { type ReaderInput, Visibility } from './visibility.js';
import type { Workspace } from './workspace.js';

/** A link's target is held in memory. No system takes one nearly so long. */
const MAX_LINK = 64 * 1024;

export interface ArchiveInput extends ReaderInput {
  readonly oid: Oid;
  /** The folder to take as the root, as in `main:docs`. The archive is then of a tree, and not of a commit. */
  readonly folder: ByteString | undefined;
  readonly paths: readonly ByteString[];
  readonly prefix: ByteString;
  readonly decoration: ByteString;
  readonly contentsPath: string;
}

export interface PlannedEntry extends ArchiveEntry {
  /** In the file of contents. */
  readonly offset: number;
}

export interface ArchivePlan {
  readonly entries: readonly PlannedEntry[];
  readonly commit: Oid | undefined;
  /** In seconds. */
  readonly time: number;
}

export function planArchive(workspace: Workspace, input: ArchiveInput): ArchivePlan {
  const { table, reader } = workspace;
  const named = new Visibility(workspace, input).find(input.oid);
  if (named === undefined) throw new GitpailError('not-found', `no such ref: ${input.oid}`);
  const target = peel(table, named);
  const parsed =
    table.type(target) === 'commit' ? parseCommit(reader.readBuffer(target), table.format) : undefined;
  const tree = descend(reader, parsed ? table.find(parsed.tree) : target, input.folder ?? '');

  const commit = input.folder === undefined ? parsed : undefined;
  const oid = table.oid(target);
  // Git's rule for the length of a short id.
  const abbreviation = Math.max(7, Math.ceil(Math.log2(table.rowCount + 1) / 2));
  const substitute =
    commit &&
    exportSubst({ oid, commit, decoration: input.decoration, abbreviate: (id) => id.slice(0, abbreviation) });

  const listed = listForArchive(reader, tree, new Pathspec(input.paths));
  const entries = FileSink.write(input.contentsPath, (sink) => {
    const write = contentWriter(reader, sink, substitute);
    return listed.map((item) => ({ path: input.prefix + item.path, oid: item.oid, ...write(item) }));
  });
  if (input.prefix.endsWith('/')) {
    entries.unshift({ path: input.prefix, oid: table.oid(tree), kind: 'folder', offset: 0, size: 0 });
  }
  return { entries, commit: commit && oid, time: commit?.committer.time ?? Math.floor(Date.now() / 1000) };
}

function descend(reader: ObjectReader, root: Row, folder: ByteString): Row {
  const { table } = reader;
  let tree = root;
  if (table.type(tree) !== 'tree') {
    throw new GitpailError('bad-request', `not a tree object: ${table.oid(tree)}`);
  }
  for (const part of folder.split('/').filter(Boolean)) {
    const entry = parseTree(reader.readBuffer(tree), table.idLength).find(
      ({ name, type }) => name === part && type === 'tree',
    );
    if (!entry) throw new GitpailError('not-found', `there is no folder ${quote(toText(folder))}`);
    tree = table.find(entry.oid);
  }
  return tree;
}

type Written = Pick<PlannedEntry, 'kind' | 'offset' | 'size'>;

/** A blob is written once for each way of converting it, however many paths it has. */
function contentWriter(
  reader: ObjectReader,
  sink: FileSink,
  substitute: Conversion | undefined,
): (item: Listed) => Written {
  const written = new Map<string, Omit<Written, 'kind'>>();
  return ({ path, mode, oid, attributes }) => {
    if (path.endsWith('/')) return { kind: 'folder', offset: 0, size: 0 };
    const row = reader.table.find(oid);
    const size = reader.table.size(row);
    const kind = (mode & 0o170000) === 0o120000 ? 'link' : mode & 0o100 ? 'executable' : 'file';
    if (kind === 'link' && size > MAX_LINK) {
      throw new GitpailError('too-large', `the link ${quote(toText(path))} is too long`);
    }

    // Git too leaves a file as it is once it is too large to hold in memory.
    const applying: Attributes = kind === 'link' || size > reader.memoryLimit ? new Map() : attributes;
    const conversions = conversionsFor(applying, oid);
    if (substitute && applying.get('export-subst') === true) conversions.push(substitute);

    const key = [row, ...conversions.map(({ name }) => name)].join();
    let place = written.get(key);
    if (!place) {
      const offset = sink.length;
      sink.append(conversions.length > 0 ? convert(reader.readBuffer(row), conversions) : reader.read(row));
      place = { offset, size: sink.length - offset };
      written.set(key, place);
    }
    return { kind, ...place };
  };
}
