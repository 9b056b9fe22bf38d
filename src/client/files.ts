// The client holds every path as bytes, since a file's name need not be UTF-8.
import { randomUUID } from 'node:crypto';
import {
  type Dirent,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  rmSync,
  type Stats,
  writeSync,
} from 'node:fs';
import { dirname } from 'node:path';
import { hasCode, quote } from '../errors.js';
import { type ByteString, toText } from '../git/byte-string.js';

const NO_THROW = { throwIfNoEntry: false } as const;

/** In the form that `node:fs` takes. */
export function osPath(path: ByteString): string | Buffer {
  return /[\x80-\xff]/.test(path) ? Buffer.from(path, 'latin1') : path;
}

/** For a message. */
export const show = (name: ByteString) => quote(toText(name));

/** The first few, for a message of one line. */
export function showSome(names: readonly ByteString[]): string {
  return names.slice(0, 5).map(show).join(', ') + (names.length > 5 ? ` and ${names.length - 5} more` : '');
}

export function ifPresent<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR', 'EISDIR')) return undefined;
    throw error;
  }
}

export function lstatOf(path: ByteString): Stats | undefined {
  return ifPresent(() => lstatSync(osPath(path), NO_THROW));
}

export function readBytes(path: ByteString): Buffer | undefined {
  return ifPresent(() => readFileSync(osPath(path)));
}

export function readText(path: ByteString): ByteString | undefined {
  return readBytes(path)?.toString('latin1');
}

export function listFolder(path: ByteString): Dirent[] {
  return ifPresent(() => readdirSync(osPath(path), { encoding: 'latin1', withFileTypes: true })) ?? [];
}

export function makeFolder(path: ByteString): void {
  mkdirSync(osPath(path), { recursive: true });
}

export function removeFile(path: ByteString): void {
  rmSync(osPath(path), { force: true });
}

/** Makes the folder, and gives a name in it that nothing has. Git's own clean-up knows the prefix. */
export function temporaryIn(folder: ByteString): ByteString {
  makeFolder(folder);
  return `${folder}/tmp_${randomUUID()}`;
}

export function writeAll(fd: number, bytes: Buffer): void {
  for (let done = 0; done < bytes.length; ) done += writeSync(fd, bytes, done);
}

/** From `path` up, for as long as they are empty and below `top`. */
export function removeEmptyFolders(path: ByteString, top: ByteString): void {
  try {
    for (let folder = path; folder.length > top.length; folder = dirname(folder)) rmdirSync(osPath(folder));
  } catch (error) {
    if (!hasCode(error, 'ENOTEMPTY', 'EEXIST', 'ENOENT', 'ENOTDIR', 'EACCES', 'EBUSY')) throw error;
  }
}

/** Returns whether it has gone, which it does if nothing but folders is in it. */
export function removeIfHollow(folder: ByteString): boolean {
  const isHollow = listFolder(folder).every(
    (entry) => entry.isDirectory() && removeIfHollow(`${folder}/${entry.name}`),
  );
  if (isHollow) rmdirSync(osPath(folder));
  return isHollow;
}
