// Pack index version 2: a fan-out table, then the sorted ids, their CRCs and their offsets.
// See gitformat-pack(5).
import { GitpailError } from '../../errors.js';
import { checksumOf, endsInChecksum } from '../io/checksum.js';
import { idLength, type ObjectFormat } from '../object-id.js';

const HEADER = Buffer.from('\xfftOc\0\0\0\x02', 'latin1');
const IDS_START = HEADER.length + 256 * 4;
/** An offset from here up goes in a table of 64-bit numbers, and this bit marks its place in that table. */
const LARGE = 2 ** 31;

/** A pack's entries, in any order. */
export interface IndexEntries {
  readonly count: number;
  /** The ids, back to back. */
  readonly ids: Buffer;
  offset(entry: number): number;
  /** The CRC-32 of the entry as stored, header included. Asked for in the order of the entries. */
  crc(entry: number): number;
}

export function encodePackIndex(entries: IndexEntries, packChecksum: Buffer, format: ObjectFormat): Buffer {
  const { count, ids } = entries;
  const length = idLength(format);
  const order = sortByIds(ids, count, length);
  const rank = new Uint32Array(count);
  const large: number[] = [];
  order.forEach((entry, place) => {
    rank[entry] = place;
    if (entries.offset(entry) >= LARGE) large.push(entry);
  });

  const at = sections(count, length);
  const trailerStart = at.largeOffsets + large.length * 8;
  const file = Buffer.alloc(trailerStart + 2 * length);
  HEADER.copy(file);
  for (let byte = 0, below = 0; byte < 256; byte++) {
    while (below < count && ids[(order[below] ?? 0) * length] === byte) below++;
    file.writeUInt32BE(below, HEADER.length + byte * 4);
  }
  rank.forEach((place, entry) => {
    for (let byte = 0; byte < length; byte++)
      file[IDS_START + place * length + byte] = ids[entry * length + byte] ?? 0;
    file.writeUInt32BE(entries.crc(entry), at.crcs + place * 4);
    if (entries.offset(entry) < LARGE) file.writeUInt32BE(entries.offset(entry), at.offsets + place * 4);
  });
  large.forEach((entry, slot) => {
    file.writeUInt32BE(LARGE + slot, at.offsets + (rank[entry] ?? 0) * 4);
    file.writeBigUInt64BE(BigInt(entries.offset(entry)), at.largeOffsets + slot * 8);
  });
  packChecksum.copy(file, trailerStart);
  checksumOf(file, trailerStart + length, format).copy(file, trailerStart + length);
  return file;
}

/** The entries come in the order of their ids. */
export interface PackIndex extends IndexEntries {
  /** The first entry whose id does not sort before these bytes, which may be fewer than an id has. */
  placeOf(id: Buffer): number;
}

/** Like git, a reader that only looks objects up can leave the checksum alone. */
export function decodePackIndex(file: Buffer, format: ObjectFormat, { verifies = true } = {}): PackIndex {
  if (file.length < IDS_START || !HEADER.equals(file.subarray(0, HEADER.length))) {
    throw new GitpailError('bad-pack', 'the pack index is not of version 2');
  }
  const count = file.readUInt32BE(IDS_START - 4);
  const at = sections(count, idLength(format));
  const trailerStart = file.length - 2 * idLength(format);
  const corrupt = () => new GitpailError('bad-pack', 'the pack index is corrupt');
  if (at.largeOffsets > trailerStart || (verifies && !endsInChecksum(file, format))) throw corrupt();
  const length = idLength(format);
  const countUpTo = (byte: number) =>
    byte < 0 ? 0 : Math.min(count, file.readUInt32BE(HEADER.length + 4 * byte));

  return {
    count,
    ids: file.subarray(IDS_START, at.crcs),
    placeOf(id) {
      let low = countUpTo((id[0] ?? 0) - 1);
      for (let high = countUpTo(id[0] ?? 0); low < high; ) {
        const middle = (low + high) >>> 1;
        const start = IDS_START + middle * length;
        let at = 1;
        while (at < id.length && id[at] === file[start + at]) at++;
        if ((id[at] ?? 0) > (file[start + at] ?? 0)) low = middle + 1;
        else high = middle;
      }
      return low;
    },
    crc: (entry) => file.readUInt32BE(at.crcs + entry * 4),
    offset(entry) {
      const offset = file.readUInt32BE(at.offsets + entry * 4);
      if (offset < LARGE) return offset;
      const start = at.largeOffsets + (offset - LARGE) * 8;
      if (start + 8 > trailerStart) throw corrupt();
      const large = Number(file.readBigUInt64BE(start));
      if (!Number.isSafeInteger(large)) throw corrupt();
      return large;
    },
  };
}

function sections(count: number, length: number) {
  const crcs = IDS_START + count * length;
  return { crcs, offsets: crcs + count * 4, largeOffsets: crcs + count * 8 };
}

function sortByIds(ids: Buffer, count: number, length: number): Uint32Array {
  // A native sort of numbers that are each an id's first bits above its entry. Few tie, and those are put right after.
  const scale = 2 ** (32 - Math.clz32(count));
  const dropped = Math.max(0, 11 - Math.clz32(count));
  const keys = new Float64Array(count);
  for (let entry = 0; entry < count; entry++)
    keys[entry] = (ids.readUInt32BE(entry * length) >>> dropped) * scale + entry;
  keys.sort();
  const order = new Uint32Array(count);
  for (let place = 0; place < count; place++) order[place] = (keys[place] ?? 0) % scale;

  const bitsAt = (place: number) => (keys[place] ?? 0) - (order[place] ?? 0);
  for (let start = 0, end = 1; start < count; start = end++) {
    while (end < count && bitsAt(end) === bitsAt(start)) end++;
    if (end - start === 1) continue;
    order
      .subarray(start, end)
      .sort((a, b) => ids.compare(ids, b * length, (b + 1) * length, a * length, (a + 1) * length));
  }
  return order;
}
