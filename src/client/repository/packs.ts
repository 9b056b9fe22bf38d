// A repository's packs, read through their indexes.
import { openSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { GitpailError, hasCode } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { ObjectTable } from '../../git/graph/object-table.js';
import { NO_ROW, type Row } from '../../git/graph/row.js';
import { type Content, chunksOf } from '../../git/io/content.js';
import { FileContent } from '../../git/io/file-content.js';
import { idLength, type ObjectFormat, type Oid } from '../../git/object-id.js';
import type { ObjectType } from '../../git/objects/type.js';
import { deltaResultSize, MAX_DELTA_HEADER } from '../../git/pack/delta.js';
import { decodeEntryHeader, type EntryHeader, MAX_ENTRY_HEADER_LENGTH } from '../../git/pack/header.js';
import { decodePackIndex, type PackIndex } from '../../git/pack/index-file.js';
import type { Inflate } from '../../git/pack/inflate.js';
import { ObjectReader } from '../../git/pack/object-reader.js';
import { listFolder, lstatOf, osPath, readBytes, show } from '../files.js';

const MAX_OPEN = 16;

interface Pack {
  readonly path: ByteString;
  readonly index: PackIndex;
  /** Those that have been made so far, by offset. */
  readonly rows: Map<number, Row>;
  /** The index's entries in the order of their offsets. */
  order?: Uint32Array;
}

/** An entry of the index of one of the packs. */
export interface Place {
  readonly pack: number;
  readonly entry: number;
}

/** An entry as it is stored, to be copied to another pack. */
export interface StoredEntry {
  /** Of its data, once inflated. */
  readonly size: number;
  readonly base: Oid | undefined;
  /** Still deflated. Each chunk is valid until the next. It fails at the end if the bytes are not sound. */
  data(): Generator<Buffer>;
}

/** An entry gets a row in a table when it is first read, and so the server's reader of deltas serves here too. */
export class LocalPacks {
  readonly #format: ObjectFormat;
  readonly #packs: Pack[] = [];
  readonly #reader: ObjectReader;
  readonly #files = new LRUCache<number, FileContent>({ max: MAX_OPEN, dispose: (file) => file.close() });

  constructor(format: ObjectFormat, inflate: Inflate, spillDirectory: string) {
    this.#format = format;
    const openPack = (pack: number) => this.#open(pack);
    this.#reader = new ObjectReader({ table: new ObjectTable(format), openPack, inflate, spillDirectory });
  }

  get objectCount(): number {
    return this.#packs.reduce((sum, { index }) => sum + index.count, 0);
  }

  /** Adds those of an object folder that are not known yet. */
  scan(folder: ByteString): void {
    for (const { name } of listFolder(`${folder}/pack`).filter((entry) => entry.name.endsWith('.idx'))) {
      const path = `${folder}/pack/${name.replace(/idx$/, 'pack')}`;
      const file =
        !this.#packs.some((pack) => pack.path === path) &&
        lstatOf(path) &&
        readBytes(`${folder}/pack/${name}`);
      if (!file) continue;
      const index = blaming(path, () => decodePackIndex(file, this.#format, { verifies: false }));
      this.#packs.push({ path, index, rows: new Map() });
    }
  }

  find(id: Buffer): Place | undefined {
    for (let pack = 0; pack < this.#packs.length; pack++) {
      const entry = this.#entryOf(pack, id);
      if (entry !== undefined) return { pack, entry };
    }
    return undefined;
  }

  /** At most two from each pack, which is enough to tell whether there is only one. */
  withPrefix(prefix: string): Oid[] {
    const start = Buffer.from(prefix.padEnd(prefix.length + (prefix.length % 2), '0'), 'hex');
    return this.#packs
      .flatMap(({ index }, pack) =>
        [0, 1].map((next) => this.#oidAt({ pack, entry: index.placeOf(start) + next })),
      )
      .filter((oid) => oid.startsWith(prefix));
  }

  /** The content is valid until the next read. */
  read(place: Place): { type: ObjectType; content: Content } {
    return blaming(this.#pack(place.pack).path, () => {
      const row = this.#rowOf(place);
      return { type: this.#reader.table.type(row), content: this.#reader.read(row) };
    });
  }

  describe(place: Place): { type: ObjectType; size: number } {
    return blaming(this.#pack(place.pack).path, () => {
      const { table, inflate } = this.#reader;
      const row = this.#rowOf(place);
      const { offset, headerLength, dataSize, base } = table.placement(row);
      if (base === NO_ROW) return { type: table.type(row), size: dataSize };
      let opening = Buffer.alloc(0);
      inflate(this.#open(place.pack), offset + headerLength, dataSize, (chunk) => {
        if (opening.length < MAX_DELTA_HEADER)
          opening = Buffer.concat([opening, chunk.subarray(0, MAX_DELTA_HEADER)]);
      });
      return { type: table.type(row), size: deltaResultSize(opening) };
    });
  }

  offsetOf({ pack, entry }: Place): number {
    return this.#pack(pack).index.offset(entry);
  }

  stored({ pack, entry }: Place): StoredEntry {
    const { path, index } = this.#pack(pack);
    const offset = index.offset(entry);
    const { header, length } = blaming(path, () => this.#headerAt(pack, offset));
    const baseOffset = this.#baseOffset(pack, offset, header);
    const following = this.#firstFrom(pack, offset + 1);
    const open = () => this.#open(pack);
    const end = following === undefined ? open().length - idLength(this.#format) : index.offset(following);
    return {
      size: header.size,
      base:
        baseOffset === undefined
          ? undefined
          : this.#oidAt({ pack, entry: this.#firstFrom(pack, baseOffset) ?? 0 }),
      *data() {
        let [crc, skipped] = [0, length];
        for (const chunk of chunksOf(open(), offset, end)) {
          crc = crc32(chunk, crc);
          yield chunk.subarray(skipped);
          skipped = 0;
        }
        if (crc !== index.crc(entry)) throw damaged(path, `the entry at offset ${offset} has changed`);
      },
    };
  }

  close(): void {
    this.#reader.close();
    this.#files.clear();
  }

  #pack(pack: number): Pack {
    const found = this.#packs[pack];
    if (!found) throw new RangeError(`there is no pack ${pack}`);
    return found;
  }

  #open(pack: number): FileContent {
    const file = this.#files.get(pack) ?? new FileContent(openSync(osPath(this.#pack(pack).path), 'r'));
    this.#files.set(pack, file);
    return file;
  }

  #entryOf(pack: number, id: Buffer): number | undefined {
    const { index } = this.#pack(pack);
    const entry = index.placeOf(id);
    return id.every((byte, at) => byte === index.ids[entry * id.length + at]) ? entry : undefined;
  }

  /** Empty past the last entry. */
  #oidAt({ pack, entry }: Place): Oid {
    const length = idLength(this.#format);
    return this.#pack(pack).index.ids.toString('hex', entry * length, (entry + 1) * length);
  }

  /** The first entry that begins at the offset or after it. */
  #firstFrom(number: number, offset: number): number | undefined {
    const pack = this.#pack(number);
    const { index } = pack;
    pack.order ??= new Uint32Array(index.count)
      .map((_, entry) => entry)
      .sort((a, b) => index.offset(a) - index.offset(b));
    let low = 0;
    for (let high = index.count; low < high; ) {
      const middle = (low + high) >>> 1;
      if (index.offset(pack.order[middle] ?? 0) < offset) low = middle + 1;
      else high = middle;
    }
    return pack.order[low];
  }

  #headerAt(pack: number, offset: number) {
    return decodeEntryHeader(this.#open(pack).peek(offset, MAX_ENTRY_HEADER_LENGTH), idLength(this.#format));
  }

  #baseOffset(pack: number, offset: number, header: EntryHeader): number | undefined {
    if (header.kind === 'whole') return undefined;
    const { path, index } = this.#pack(pack);
    if (header.kind === 'offset-delta' && header.distance < offset) return offset - header.distance;
    const entry = header.kind === 'ref-delta' ? this.#entryOf(pack, header.baseId) : undefined;
    if (entry === undefined) throw damaged(path, `the delta at offset ${offset} has no base`);
    return index.offset(entry);
  }

  /** Makes rows for as much of its chain of deltas as has none. */
  #rowOf({ pack, entry }: Place): Row {
    const { table } = this.#reader;
    const { path, index, rows } = this.#pack(pack);
    const chain = [];
    let offset: number | undefined = index.offset(entry);
    while (offset !== undefined && !rows.has(offset)) {
      const { header, length } = this.#headerAt(pack, offset);
      if (chain.push({ offset, header, length }) > index.count)
        throw damaged(path, 'its deltas go round in a circle');
      offset = this.#baseOffset(pack, offset, header);
    }
    return chain.reduceRight(
      (base, { offset, header, length }) => {
        const placement = {
          offset,
          length: 0,
          headerLength: length,
          dataSize: header.size,
          base,
          namesBaseById: false,
        };
        const row = table.addEntry(placement, pack);
        table.describe(row, header.kind === 'whole' ? header.type : table.type(base), 0);
        rows.set(offset, row);
        return row;
      },
      rows.get(offset ?? -1) ?? NO_ROW,
    );
  }
}

function damaged(path: ByteString, cause: string): GitpailError {
  return new GitpailError('damaged', `${show(path)} is damaged: ${cause}`);
}

function blaming<T>(path: ByteString, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw hasCode(error, 'bad-pack') ? damaged(path, error.message) : error;
  }
}
