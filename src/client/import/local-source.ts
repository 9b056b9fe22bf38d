/**
 * A local repository as a source. No history is walked: its packs and loose objects, as far as they have
 * anything that the receiver lacks, are joined into one pack, of which the receiver keeps what it needs.
 */
import { createHash } from 'node:crypto';
import { createReadStream, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { pipeline } from 'node:stream';
import { createDeflate, createInflate } from 'node:zlib';
import { GitpailError, hasCode, messageOf, quote } from '../../errors.js';
import { fromText, toText } from '../../git/byte-string.js';
import type { LfsObject } from '../../git/lfs-pointer.js';
import { idLength, type ObjectFormat, parseOid } from '../../git/object-id.js';
import { isObjectType } from '../../git/objects/type.js';
import { encodeEntryHeader, encodePackHeader, PACK_HEADER_LENGTH } from '../../git/pack/header.js';
import { decodePackIndex } from '../../git/pack/index-file.js';
import { keys } from '../../lfs/keys.js';
import { ifPresent, listFolder } from '../files.js';
import { type GitFolder, gitFolderAt, objectFolders } from '../repository/folder.js';
import { Refs } from '../repository/refs.js';
import type { PackWish, Source } from './source.js';

const READ_CHUNK = 256 * 1024;

/** Some entries of the joined pack. */
interface Piece {
  readonly count: number;
  readonly path: string;
  readonly read: () => AsyncIterable<Buffer>;
}

/** Symbolic refs other than HEAD are left out. */
export async function openLocal(path: string): Promise<Source> {
  const folder = gitFolderAt(fromText(resolve(path)));
  if (!folder) throw new GitpailError('not-found', `${quote(path)} is not a git repository`);
  const refs = new Refs(folder);
  return {
    head: refs.targetOf('HEAD'),
    refs: new Map([...refs.list()].filter(([name]) => !refs.targetOf(name))),
    format: folder.format,
    pack: (wish) => joinedPack(folder, wish),
    lfsObjects: async (objects) => objects.map((object) => readLfsObject(folder, object)),
  };
}

async function* joinedPack(repository: GitFolder, { lacks }: PackWish): AsyncGenerator<Buffer> {
  const { format } = repository;
  const pieces: Piece[] = [];
  for (const folder of objectFolders(repository).map(toText)) {
    for (const found of [await packsIn(folder, format, lacks), await looseIn(folder, format, lacks)]) {
      for (const piece of found) pieces.push(piece);
    }
  }
  const header = encodePackHeader(pieces.reduce((sum, { count }) => sum + count, 0));
  const hash = createHash(format).update(header);
  yield header;
  for (const { path, read } of pieces) {
    try {
      for await (const chunk of read()) {
        hash.update(chunk);
        yield chunk;
      }
    } catch (cause) {
      throw new GitpailError('bad-object', `cannot read ${path}: ${messageOf(cause)}`, { cause });
    }
  }
  yield hash.digest();
}

const namesIn = (...path: string[]) => listFolder(fromText(join(...path))).map(({ name }) => toText(name));

/** A delta names its base by distance or by id, so a pack's entries mean the same wherever they stand. */
async function packsIn(folder: string, format: ObjectFormat, lacks: PackWish['lacks']): Promise<Piece[]> {
  const pieces: Piece[] = [];
  for (const name of namesIn(folder, 'pack').filter((each) => each.endsWith('.idx'))) {
    const path = join(folder, 'pack', name.replace(/idx$/, 'pack'));
    const size = ifPresent(() => statSync(path).size);
    const { count, ids } = decodePackIndex(await readFile(join(folder, 'pack', name)), format);
    if (!size || !(await lacks(ids)).includes(true)) continue;
    const range = { start: PACK_HEADER_LENGTH, end: size - idLength(format) - 1, highWaterMark: READ_CHUNK };
    pieces.push({ count, path, read: () => createReadStream(path, range) });
  }
  return pieces;
}

async function looseIn(folder: string, format: ObjectFormat, lacks: PackWish['lacks']): Promise<Piece[]> {
  const fanOut = namesIn(folder).filter((name) => name.length === 2);
  const names = fanOut.flatMap((first) => namesIn(folder, first).map((rest) => first + rest));
  const oids = names.filter((name) => parseOid(name, format));
  const lacking = await lacks(Buffer.from(oids.join(''), 'hex'));
  return oids
    .filter((_, index) => lacking[index])
    .map((oid) => join(folder, oid.slice(0, 2), oid.slice(2)))
    .map((path) => ({ count: 1, path, read: () => looseEntry(path) }));
}

/** A loose object has its header inside the compression, and a pack's entry before it. */
async function* looseEntry(path: string): AsyncGenerator<Buffer> {
  // A failure reaches the reader, as the failure of the last stream.
  const inflated: AsyncIterator<Buffer> = pipeline(
    createReadStream(path),
    createInflate({ chunkSize: 64 * 1024 }),
    () => {},
  )[Symbol.asyncIterator]();
  const first: Buffer = (await inflated.next()).value ?? Buffer.alloc(0);
  const [header, type = '', size] = /^(\w+) (\d+)\0/.exec(first.toString('latin1', 0, 32)) ?? [];
  if (!header || !isObjectType(type)) throw new Error('it is not a git object');
  yield encodeEntryHeader({ kind: 'whole', type, size: Number(size) });
  async function* content(start: number): AsyncGenerator<Buffer> {
    yield first.subarray(start);
    yield* { [Symbol.asyncIterator]: () => inflated };
  }
  yield* pipeline(content(header.length), createDeflate(), () => {});
}

async function* readLfsObject({ common }: GitFolder, { oid }: LfsObject): AsyncGenerator<Buffer> {
  const path = join(toText(common), keys.object(oid).replace('lfs/', 'lfs/objects/'));
  try {
    yield* createReadStream(path, { highWaterMark: READ_CHUNK });
  } catch (cause) {
    if (hasCode(cause, 'ENOENT')) {
      throw new GitpailError('not-found', 'the clone does not have it: run git lfs fetch --all there');
    }
    throw new GitpailError('bad-object', `cannot read ${path}: ${messageOf(cause)}`, { cause });
  }
}
