// The index of a work tree, which git's source calls the dircache. Versions 2 to 4: see gitformat-index(5).
import { createHash } from 'node:crypto';
import { GitpailError } from '../errors.js';
import type { ByteString } from './byte-string.js';
import { endsInChecksum, trailerOf } from './io/checksum.js';
import { ByteCursor, MAX_VARINT_LENGTH } from './io/varint.js';
import { idLength, type ObjectFormat, type Oid } from './object-id.js';
import { readDistance, writeDistance } from './pack/header.js';

const HEADER_LENGTH = 12;
const STAT_LENGTH = 40;
const [ASSUME_VALID, EXTENDED, LONGEST_NAME] = [0x8000, 0x4000, 0xfff];

/** Bits of an entry's `flags`: git's first word of them, and its second above that. */
export const FLAGS = {
  assumeValid: ASSUME_VALID,
  intentToAdd: 0x2000 << 16,
  skipWorktree: 0x4000 << 16,
} as const;

const UNSUPPORTED: Record<string, string> = {
  link: 'is split: run git update-index --no-split-index',
  sdir: 'is sparse: run git sparse-checkout reapply --no-sparse-index',
};

/** What lstat said when the file had the entry's content, each cut to 32 bits. */
export interface StatData {
  readonly ctime: number;
  readonly ctimeNs: number;
  readonly mtime: number;
  readonly mtimeNs: number;
  readonly dev: number;
  readonly ino: number;
  readonly uid: number;
  readonly gid: number;
  readonly size: number;
}

export const NO_STAT: StatData = {
  ctime: 0,
  ctimeNs: 0,
  mtime: 0,
  mtimeNs: 0,
  dev: 0,
  ino: 0,
  uid: 0,
  gid: 0,
  size: 0,
};

export interface IndexEntry {
  readonly path: ByteString;
  readonly mode: number;
  readonly oid: Oid;
  /** 1 to 3 for the base and the sides of a conflict. */
  readonly stage: number;
  readonly flags: number;
  readonly stat: StatData;
}

export interface Dircache {
  readonly version: number;
  /** By path, and then by stage. */
  readonly entries: readonly IndexEntry[];
  /** The extension that has the ids of the entries' trees. All others are only caches too, and are dropped. */
  readonly trees: Buffer | undefined;
}

const corrupt = (cause: string) => new GitpailError('damaged', `index file corrupt: ${cause}`);
const cutShort = () => corrupt('it is cut short');

export function decodeDircache(file: Buffer, format: ObjectFormat): Dircache {
  const length = idLength(format);
  const end = file.length - length;
  if (end < HEADER_LENGTH) throw cutShort();
  if (file.toString('latin1', 0, 4) !== 'DIRC') throw corrupt('bad signature');
  // Under index.skipHash, git writes zeros.
  if (trailerOf(file, format).some(Boolean) && !endsInChecksum(file, format)) throw corrupt('bad checksum');
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  const version = view.getUint32(4);
  if (version < 2 || version > 4) throw corrupt(`unknown version ${version}`);

  const text = file.toString('latin1', 0, end);
  const entries: IndexEntry[] = [];
  let at = HEADER_LENGTH;
  for (let count = view.getUint32(8), path = ''; count > 0; count--) {
    let nameStart = at + STAT_LENGTH + length + 2;
    if (nameStart + 2 > end) throw cutShort();
    const word = view.getUint16(nameStart - 2);
    const flags = (word & ASSUME_VALID) | (word & EXTENDED ? view.getUint16(nameStart) << 16 : 0);
    if (word & EXTENDED) nameStart += 2;
    const previous = path;
    let shared = 0;
    if (version === 4) {
      const cursor = new ByteCursor(file, nameStart, cutShort);
      shared = path.length - readDistance(cursor);
      nameStart = cursor.offset;
    }
    const nameEnd = text.indexOf('\0', nameStart);
    if (nameEnd < 0 || shared < 0) throw cutShort();
    path = path.slice(0, shared) + text.slice(nameStart, nameEnd);
    const stage = (word >> 12) & 3;
    if (path <= previous && !(path === previous && stage > 0)) throw corrupt('its entries are out of order');
    const oid = file.toString('hex', at + STAT_LENGTH, at + STAT_LENGTH + length);
    entries.push({ path, mode: view.getUint32(at + 24), oid, stage, flags, stat: statAt(view, at) });
    at = version === 4 ? nameEnd + 1 : at + padded(nameEnd - at);
  }

  let trees: Buffer | undefined;
  while (at + 8 <= end) {
    const [name, start] = [text.slice(at, at + 4), at + 8];
    at = start + view.getUint32(at + 4);
    if (name === 'TREE') trees = file.subarray(start, at);
    if (UNSUPPORTED[name]) throw new GitpailError('configuration', `the index ${UNSUPPORTED[name]}`);
    if (!/^[A-Z]/.test(name)) throw corrupt('it needs an extension that is not known');
  }
  if (at !== end) throw cutShort();
  return { version, entries, trees };
}

export function encodeDircache({ version: wanted, entries, trees }: Dircache, format: ObjectFormat): Buffer {
  const version = wanted === 4 ? 4 : entries.some(({ flags }) => flags >> 16) ? 3 : 2;
  const length = idLength(format);
  const mostBesidesPath = STAT_LENGTH + length + 4 + MAX_VARINT_LENGTH + 8;
  const room = entries.reduce((sum, { path }) => sum + mostBesidesPath + path.length, HEADER_LENGTH);
  const file = Buffer.alloc(room + 8 + (trees?.length ?? 0) + length);
  let at = file.writeUInt32BE(entries.length, file.writeUInt32BE(version, file.write('DIRC')));
  let previous = '';
  for (const { path, mode, oid, stage, flags, stat } of entries) {
    const start = at;
    const { ctime, ctimeNs, mtime, mtimeNs, dev, ino, uid, gid, size } = stat;
    for (const field of [ctime, ctimeNs, mtime, mtimeNs, dev, ino, mode, uid, gid, size])
      at = file.writeUInt32BE(field, at);
    at += file.write(oid, at, 'hex');
    const word = (flags & ASSUME_VALID) | (flags >> 16 ? EXTENDED : 0) | (stage << 12);
    at = file.writeUInt16BE(word | Math.min(path.length, LONGEST_NAME), at);
    if (flags >> 16) at = file.writeUInt16BE(flags >> 16, at);
    let shared = 0;
    if (version === 4) {
      while (shared < previous.length && previous[shared] === path[shared]) shared++;
      at = writeDistance(file, at, previous.length - shared);
    }
    at += file.write(path.slice(shared), at, 'latin1');
    at = version === 4 ? at + 1 : start + padded(at - start);
    previous = path;
  }
  if (trees) {
    at = file.writeUInt32BE(trees.length, at + file.write('TREE', at));
    at += trees.copy(file, at);
  }
  return file.subarray(0, at + createHash(format).update(file.subarray(0, at)).digest().copy(file, at));
}

/** Undefined if the extension marks it as out of date. */
export function rootOfCachedTrees(trees: Buffer, format: ObjectFormat): Oid | undefined {
  const [header] = /^\0\d+ \d+\n/.exec(trees.toString('latin1', 0, 32)) ?? [];
  return header && trees.toString('hex', header.length, header.length + idLength(format));
}

function statAt(view: DataView, at: number): StatData {
  return {
    ctime: view.getUint32(at),
    ctimeNs: view.getUint32(at + 4),
    mtime: view.getUint32(at + 8),
    mtimeNs: view.getUint32(at + 12),
    dev: view.getUint32(at + 16),
    ino: view.getUint32(at + 20),
    uid: view.getUint32(at + 28),
    gid: view.getUint32(at + 32),
    size: view.getUint32(at + 36),
  };
}

/** With one to eight NULs. */
const padded = (length: number) => (length + 8) & ~7;
