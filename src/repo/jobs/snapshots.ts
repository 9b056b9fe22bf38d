// A workspace's commits as files and folders.
import { GitpailError, hasCode } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { type LfsObject, mayBePointer, parsePointer } from '../../git/lfs-pointer.js';
import type { Oid } from '../../git/object-id.js';
import { parseCommitLinks } from '../../git/objects/commit.js';
import type { TreeEntry } from '../../git/objects/tree.js';
import { type ObjectSource, Snapshot } from '../../git/snapshot/snapshot.js';
import { isFile } from '../../git/snapshot/tree.js';
import { decodeText } from '../../text.js';
import { CARD_FILE, type CardData, parseCard } from '../card.js';
import type { Workspace } from './workspace.js';

/** For a card or a .gitignore. */
const MAX_TEXT = 8 * 1024 * 1024;

export function objectsOf({ table, reader }: Workspace): ObjectSource {
  return {
    format: table.format,
    read: (oid) => reader.readBuffer(table.find(oid)),
    sizeOf: (oid) => table.size(table.find(oid)),
  };
}

export function treeOf(workspace: Workspace, commit: Oid): Oid {
  const { table, reader } = workspace;
  const row = table.find(commit);
  if (table.type(row) !== 'commit') {
    throw new GitpailError('no-revision', `${commit} is a ${table.type(row)}, not a commit`);
  }
  return parseCommitLinks(reader.readBuffer(row), table.format).tree;
}

export function snapshotOf(workspace: Workspace, commit: Oid | undefined): Snapshot {
  return new Snapshot(objectsOf(workspace), commit && treeOf(workspace, commit));
}

export function pointerIn(objects: ObjectSource, entry: TreeEntry): LfsObject | undefined {
  return isFile(entry) && mayBePointer(objects.sizeOf(entry.oid))
    ? parsePointer(objects.read(entry.oid))
    : undefined;
}

export function readFile(snapshot: Snapshot, path: ByteString): Buffer | undefined {
  const entry = snapshot.find(path);
  return isFile(entry) ? snapshot.objects.read(entry.oid) : undefined;
}

export function readText(snapshot: Snapshot, path: ByteString): string | undefined {
  const entry = snapshot.find(path);
  const { objects } = snapshot;
  return isFile(entry) && objects.sizeOf(entry.oid) <= MAX_TEXT
    ? decodeText(objects.read(entry.oid))
    : undefined;
}

/** A push can bring any README, so one that cannot be read is just no card. */
export function cardIn(snapshot: Snapshot): CardData | undefined {
  const text = readText(snapshot, CARD_FILE) ?? '';
  try {
    return parseCard(text);
  } catch (error) {
    if (hasCode(error, 'bad-request')) return undefined;
    throw error;
  }
}
