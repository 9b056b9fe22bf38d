// All of a repository's objects, loose and packed.
import { utimesSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createDeflate } from 'node:zlib';
import { GitpailError, hasCode } from '../../errors.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import { bufferOf, type Content } from '../../git/io/content.js';
import type { FileContent } from '../../git/io/file-content.js';
import { beginObjectHash, hashObject, headerOf, type ObjectFormat, type Oid } from '../../git/object-id.js';
import type { ObjectType } from '../../git/objects/type.js';
import { createInflater, type Inflate } from '../../git/pack/inflate.js';
import type { ObjectSource } from '../../git/snapshot/snapshot.js';
import { listFolder, lstatOf, osPath } from '../files.js';
import { NewFile } from '../new-file.js';
import { type GitFolder, objectFolders } from './folder.js';
import { deflateLoose, LOOSE_LEVEL, type LooseObject, loosePath, withLoose } from './loose.js';
import { LocalPacks, type Place } from './packs.js';

const READ_ONLY = 0o444;

export class Objects implements ObjectSource {
  readonly format: ObjectFormat;
  /** Where new ones go. */
  readonly folder: ByteString;
  /** For objects that are too large for memory. */
  readonly spillDirectory: string;
  readonly #folders: readonly ByteString[];
  readonly #looseNames = new Map<string, Oid[]>();
  #inflater: Inflate | undefined;
  #packs: LocalPacks | undefined;
  #spilled: FileContent | undefined;

  constructor(repository: GitFolder) {
    this.format = repository.format;
    this.folder = `${repository.common}/objects`;
    this.#folders = objectFolders(repository);
    this.spillDirectory = toText(this.folder).includes('\ufffd') ? tmpdir() : toText(this.folder);
  }

  get packs(): LocalPacks {
    return this.#packs ?? this.rescan();
  }

  /** Looks for packs that have come since. */
  rescan(): LocalPacks {
    this.#packs ??= new LocalPacks(this.format, this.#inflate, this.spillDirectory);
    for (const folder of this.#folders) this.#packs.scan(folder);
    return this.#packs;
  }

  placeOf(oid: Oid): Place | undefined {
    return this.packs.find(Buffer.from(oid, 'hex'));
  }

  has(oid: Oid): boolean {
    return this.placeOf(oid) !== undefined || this.#folders.some((folder) => lstatOf(loosePath(folder, oid)));
  }

  describe(oid: Oid): { type: ObjectType; size: number } {
    return this.#use(
      oid,
      (place) => this.packs.describe(place),
      ({ type, size }) => ({ type, size }),
    );
  }

  sizeOf(oid: Oid): number {
    return this.describe(oid).size;
  }

  /** For one of any size. The content is valid until the next read. */
  open(oid: Oid): { type: ObjectType; content: Content } {
    return this.#use(
      oid,
      (place) => this.packs.read(place),
      ({ type, read }) => {
        const content = read(this.#inflate, this.spillDirectory);
        if (!Buffer.isBuffer(content)) {
          this.#spilled?.close();
          this.#spilled = content;
        }
        return { type, content };
      },
    );
  }

  read(oid: Oid, expected?: ObjectType): Buffer {
    const { type, content } = this.open(oid);
    if (expected && type !== expected)
      throw new GitpailError('bad-object', `${oid} is a ${type}, not a ${expected}`);
    return bufferOf(content);
  }

  idOf(type: ObjectType, content: Content): Oid {
    return hashObject(this.format, type, content).toString('hex');
  }

  /** Like git, this leaves it to the system when to flush a loose object. */
  write(type: ObjectType, content: Buffer): Oid {
    const oid = this.idOf(type, content);
    if (this.#freshen(oid)) return oid;
    const file = new NewFile(dirname(loosePath(this.folder, oid)), READ_ONLY);
    try {
      file.write(deflateLoose(type, content));
      file.install(loosePath(this.folder, oid), { flushes: false });
      this.#looseNames.delete(oid.slice(0, 2));
      return oid;
    } finally {
      file.close();
    }
  }

  /** For a blob that is too large for memory. It is read once, so what is stored is what was hashed. */
  writeStream(size: number, chunks: AsyncIterable<Buffer>): Promise<Oid> {
    const hash = beginObjectHash(this.format, 'blob', size);
    async function* hashed(): AsyncGenerator<Buffer> {
      yield Buffer.from(headerOf('blob', size));
      for await (const chunk of chunks) {
        hash.update(chunk);
        yield Buffer.from(chunk);
      }
    }
    return NewFile.during(
      this.folder,
      async (file) => {
        await pipeline(
          hashed(),
          createDeflate({ level: LOOSE_LEVEL, chunkSize: 1024 * 1024 }),
          async (deflated) => {
            for await (const chunk of deflated) file.write(chunk);
          },
        );
        const oid = hash.digest('hex');
        if (!this.#freshen(oid)) file.install(loosePath(this.folder, oid));
        return oid;
      },
      READ_ONLY,
    );
  }

  /** Enough of those that begin so, in lower case and with two digits or more, to tell whether there is only one. */
  withPrefix(prefix: string): Oid[] {
    const first = prefix.slice(0, 2);
    const loose =
      this.#looseNames.get(first) ??
      this.#folders.flatMap((folder) => listFolder(`${folder}/${first}`)).map(({ name }) => first + name);
    this.#looseNames.set(first, loose);
    return [...new Set([...this.packs.withPrefix(prefix), ...loose.filter((oid) => oid.startsWith(prefix))])];
  }

  close(): void {
    this.#spilled?.close();
    this.#packs?.close();
    this.#spilled = this.#packs = undefined;
  }

  get #inflate(): Inflate {
    this.#inflater ??= createInflater();
    return this.#inflater;
  }

  #use<T>(oid: Oid, packed: (place: Place) => T, loose: (object: LooseObject) => T): T {
    const place = this.placeOf(oid);
    if (place) return packed(place);
    for (const folder of this.#folders) {
      const found = withLoose(loosePath(folder, oid), loose);
      if (found) return found;
    }
    // git gc may have packed it just now.
    const moved = this.rescan().find(Buffer.from(oid, 'hex'));
    if (moved) return packed(moved);
    throw new GitpailError('missing-object', `the object ${oid} is missing`);
  }

  /** Returns whether it is here. A loose one gets a new date, so that git gc does not take it for old garbage. */
  #freshen(oid: Oid): boolean {
    const path = loosePath(this.folder, oid);
    // A crash can leave an empty file.
    if (!lstatOf(path)?.size) return this.placeOf(oid) !== undefined;
    try {
      utimesSync(osPath(path), new Date(), new Date());
      return true;
    } catch (error) {
      if (hasCode(error, 'ENOENT', 'EPERM', 'EACCES')) return false;
      throw error;
    }
  }
}
