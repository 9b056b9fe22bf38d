// A repository on this machine, as git lays it out. See gitrepository-layout(5).
import { readdir, readFile, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { GitpailError, hasCode, quote } from '../errors.js';
import type { ByteString } from '../git/byte-string.js';
import { type ObjectFormat, type Oid, parseOid } from '../git/object-id.js';
import type { RefListing } from '../protocol/fetch-client.js';

const MAX_ALTERNATES_DEPTH = 5;

export interface GitFolder {
  /** Has HEAD. */
  readonly own: string;
  /** Has the refs and objects. It differs for a linked work tree. */
  readonly common: string;
  readonly format: ObjectFormat;
}

export function ifPresent<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error) => {
    if (hasCode(error, 'ENOENT', 'ENOTDIR', 'EISDIR')) return undefined;
    throw error;
  });
}

const readText = (...path: string[]) => ifPresent(readFile(join(...path), 'utf8'));

/** The path is that of a work tree, of its .git, or of a bare repository. */
export async function openGitFolder(path: string): Promise<GitFolder> {
  const linked = /^gitdir: (.*)/.exec((await readText(path, '.git')) ?? '')?.[1];
  const own = resolve(path, linked ?? ((await ifPresent(stat(join(path, '.git')))) ? '.git' : '.'));
  const common = resolve(own, (await readText(own, 'commondir'))?.trim() ?? '.');
  if (!(await readText(own, 'HEAD')) || !(await ifPresent(stat(join(common, 'objects'))))) {
    throw new GitpailError('not-found', `${quote(path)} is not a git repository`);
  }
  const config = (await readText(common, 'config')) ?? '';
  if (/^\s*refstorage\s*=\s*reftable/im.test(config)) {
    throw new GitpailError(
      'bad-request',
      `${quote(path)} keeps its refs in a reftable, which gitpail cannot read`,
    );
  }
  return { own, common, format: /^\s*objectformat\s*=\s*sha256/im.test(config) ? 'sha256' : 'sha1' };
}

/** Symbolic refs other than HEAD are left out. */
export async function readRefs({ own, common, format }: GitFolder): Promise<RefListing> {
  const refs = new Map<ByteString, Oid>();
  const add = (name: ByteString, text: string) => {
    const oid = parseOid(text.trim(), format);
    if (oid && !refs.has(name)) refs.set(name, oid);
  };
  async function readLoose(folder: ByteString): Promise<void> {
    const pathOf = (name: ByteString) =>
      Buffer.concat([Buffer.from(`${common}/`), Buffer.from(name, 'latin1')]);
    for (const entry of (await ifPresent(
      readdir(pathOf(folder), { encoding: 'latin1', withFileTypes: true }),
    )) ?? []) {
      const name = `${folder}/${entry.name}`;
      if (entry.isDirectory()) await readLoose(name);
      else if (!name.endsWith('.lock')) add(name, (await ifPresent(readFile(pathOf(name), 'latin1'))) ?? '');
    }
  }
  // In this order, a ref that git packs meanwhile is not missed.
  await readLoose('refs');
  const packed = (await ifPresent(readFile(join(common, 'packed-refs'), 'latin1'))) ?? '';
  for (const [, oid = '', name = ''] of packed.matchAll(/^([0-9a-f]+) ([^\r\n]+)/gm)) add(name, oid);
  return { refs, head: /^ref: ([^\r\n]+)/.exec(await readFile(join(own, 'HEAD'), 'latin1'))?.[1] };
}

/** The repository's own, and those that it borrows from. */
export async function objectFolders({ common }: GitFolder): Promise<string[]> {
  const folders = new Map([[join(common, 'objects'), 0]]);
  for (const [folder, depth] of folders) {
    const lines =
      depth < MAX_ALTERNATES_DEPTH ? (await readText(folder, 'info/alternates'))?.match(/^[^#\r\n].*/gm) : [];
    for (const line of lines ?? []) {
      if (!folders.has(resolve(folder, line))) folders.set(resolve(folder, line), depth + 1);
    }
  }
  return [...folders.keys()];
}
