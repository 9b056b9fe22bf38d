// Makes a commit out of changes to files, as a pack to be pushed.
import { createHash } from 'node:crypto';
import { GitpailError, quote } from '../../errors.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import { FileContent } from '../../git/io/file-content.js';
import { encodePointer, type LfsObject } from '../../git/lfs-pointer.js';
import type { Oid } from '../../git/object-id.js';
import { SnapshotEdit } from '../../git/snapshot/edit.js';
import { Snapshot } from '../../git/snapshot/snapshot.js';
import { isFile, MODES } from '../../git/snapshot/tree.js';
import { belongsInLfs, type LfsRules, mayBeInLfs } from '../lfs-rules.js';
import { type CommitInput, NewObjects } from './new-objects.js';
import { pointerIn, treeOf } from './snapshots.js';
import { Tracker } from './tracker.js';
import type { Workspace } from './workspace.js';

/** A stretch of the file of contents. */
export interface Span {
  readonly offset: number;
  readonly size: number;
}

export type FileChange = { readonly path: ByteString } & (
  | ({ readonly kind: 'inline' } & Span)
  | ({ readonly kind: 'lfs' } & LfsObject)
  | { readonly kind: 'delete-file' | 'delete-folder' }
);

export interface ComposeInput extends CommitInput {
  /** The commit whose files are changed. */
  readonly base: Oid | undefined;
  /** They are made in this order. */
  readonly changes: readonly FileChange[];
  /** Undefined if no change is inline. */
  readonly contentsPath: string | undefined;
  readonly rules: LfsRules;
}

export interface Composed {
  /** As on the Hub, the parent itself if no file has changed. */
  readonly oid: Oid;
  /** Contents that came inline and have become pointers. They must be stored before the commit is. */
  readonly converted: readonly (LfsObject & Span)[];
}

export function composeCommit(workspace: Workspace, input: ComposeInput): Composed {
  const contents = input.contentsPath === undefined ? undefined : FileContent.open(input.contentsPath);
  try {
    return compose(workspace, input, ({ offset, size }) => {
      const bytes = Buffer.allocUnsafe(size);
      contents?.copy(bytes, 0, offset, offset + size);
      return bytes;
    });
  } finally {
    contents?.close();
  }
}

function compose(workspace: Workspace, input: ComposeInput, read: (span: Span) => Buffer): Composed {
  const { base, changes, rules } = input;
  const objects = new NewObjects(workspace);
  const before = new Snapshot(objects, base && treeOf(workspace, base));
  const edit = new SnapshotEdit(before);

  const put = (path: ByteString, oid: Oid) => {
    const present = edit.find(path);
    if (present === 'folder' || present?.type === 'tree') {
      throw new GitpailError('bad-request', `${quote(toText(path))} is a folder: delete it first`);
    }
    edit.set(path, {
      type: 'blob',
      mode: present?.mode === MODES.executable ? present.mode : MODES.file,
      oid,
    });
  };
  const added = new Map<ByteString, FileChange>();
  for (const change of changes) {
    if (change.kind === 'inline') {
      put(
        change.path,
        objects.addBlob(read(change), () => read(change)),
      );
    } else if (change.kind === 'lfs') put(change.path, objects.addBlob(encodePointer(change)));
    else remove(edit, change);
    added.set(change.path, change);
  }

  // What counts is .gitattributes as this commit leaves it, so pointers are made only now.
  const tracker = new Tracker(before, edit, objects);
  const converted: (LfsObject & Span)[] = [];
  for (const change of added.values()) {
    const { path } = change;
    const entry = edit.find(path);
    if (!('size' in change) || change.size === 0 || entry === 'folder' || !isFile(entry)) continue;
    const isPointer = change.kind === 'lfs' || pointerIn(objects, entry) !== undefined;
    if (isPointer && !mayBeInLfs(path)) {
      throw new GitpailError('bad-request', `git has to read ${quote(toText(path))}, so it cannot be in LFS`);
    }
    if (change.kind === 'inline' && !isPointer) {
      if (!mayBeInLfs(path) || !(belongsInLfs(rules, path, change.size) || tracker.isTracked(path))) continue;
      const object = { oid: createHash('sha256').update(read(change)).digest('hex'), size: change.size };
      put(path, objects.addBlob(encodePointer(object)));
      converted.push({ ...object, offset: change.offset });
    }
    tracker.cover(path);
  }
  tracker.finish([...edit.changed], rules.suffixes);
  const written = edit.write();
  const changesNothing = base !== undefined && input.parents.includes(base) && written.root === before.root;
  return { oid: changesNothing ? base : objects.writeCommit(written, input), converted };
}

function remove(edit: SnapshotEdit, { kind, path }: FileChange): void {
  const present = edit.find(path);
  const isFolder = present === 'folder' || present?.type === 'tree';
  const wanted = kind === 'delete-folder' ? 'folder' : 'file';
  // A submodule passes for either.
  if (!present || (isFolder ? wanted === 'file' : present.type === 'blob' && wanted === 'folder')) {
    throw new GitpailError('no-entry', `there is no ${wanted} ${quote(toText(path))} to delete`);
  }
  edit.set(path, undefined);
}
