// The header of a pack, and the header of each entry in it. See gitformat-pack(5).

import { GitpailError } from '../../errors.js';
import { ByteCursor, MAX_VARINT_LENGTH, writeVarint } from '../io/varint.js';
import { type ObjectType, TYPE_CODES, typeOfCode } from '../objects/type.js';
import { TruncatedPack } from './errors.js';

export const PACK_HEADER_LENGTH = 12;
/** A type and size, then the longest id. */
export const MAX_ENTRY_HEADER_LENGTH = 1 + MAX_VARINT_LENGTH + 32;

const SIGNATURE = 'PACK';
const OFFSET_DELTA = 6;
const REF_DELTA = 7;

export function encodePackHeader(entries: number): Buffer {
  const header = Buffer.alloc(PACK_HEADER_LENGTH);
  header.write(SIGNATURE, 'latin1');
  header.writeUInt32BE(2, 4);
  header.writeUInt32BE(entries, 8);
  return header;
}

/** Returns the number of entries. */
export function decodePackHeader(bytes: Buffer): number {
  if (bytes.length < PACK_HEADER_LENGTH) throw new TruncatedPack();
  if (bytes.toString('latin1', 0, 4) !== SIGNATURE) {
    throw new GitpailError('bad-pack', 'the pack does not begin with the PACK signature');
  }
  const version = bytes.readUInt32BE(4);
  if (version !== 2 && version !== 3) throw new GitpailError('bad-pack', `unknown pack version ${version}`);
  return bytes.readUInt32BE(8);
}

/** `size` is that of the entry's data once inflated: the object, or the delta. */
export type EntryHeader =
  | { readonly kind: 'whole'; readonly size: number; readonly type: ObjectType }
  /** The base begins `distance` bytes before this entry. */
  | { readonly kind: 'offset-delta'; readonly size: number; readonly distance: number }
  | { readonly kind: 'ref-delta'; readonly size: number; readonly baseId: Buffer };

const malformed = () => new GitpailError('bad-pack', 'its header is malformed');

/** Decodes the header at the start of `bytes`. A `baseId` is a view of them. */
export function decodeEntryHeader(bytes: Buffer, idLength: number): { header: EntryHeader; length: number } {
  const cursor = new ByteCursor(
    bytes,
    0,
    (): Error => (cursor.offset < bytes.length ? malformed() : new TruncatedPack()),
  );
  const first = cursor.byte();
  const code = (first >> 4) & 7;
  const size = (first & 0x0f) + (first & 0x80 ? cursor.varint() * 16 : 0);
  if (!Number.isSafeInteger(size)) throw malformed();

  if (code === OFFSET_DELTA) {
    const distance = readDistance(cursor);
    return { header: { kind: 'offset-delta', size, distance }, length: cursor.offset };
  }
  if (code === REF_DELTA) {
    const length = cursor.offset + idLength;
    if (length > bytes.length) throw new TruncatedPack();
    return { header: { kind: 'ref-delta', size, baseId: bytes.subarray(cursor.offset, length) }, length };
  }
  const type = typeOfCode(code);
  if (!type) throw new GitpailError('bad-pack', `it has the unknown type ${code}`);
  return { header: { kind: 'whole', size, type }, length: cursor.offset };
}

export function encodeEntryHeader(header: EntryHeader): Buffer {
  const bytes = Buffer.allocUnsafe(MAX_ENTRY_HEADER_LENGTH);
  const code =
    header.kind === 'whole'
      ? TYPE_CODES[header.type]
      : header.kind === 'ref-delta'
        ? REF_DELTA
        : OFFSET_DELTA;
  const high = Math.floor(header.size / 16);
  bytes[0] = (high > 0 ? 0x80 : 0) | (code << 4) | (header.size % 16);
  let length = high > 0 ? writeVarint(bytes, 1, high) : 1;
  if (header.kind === 'ref-delta') length += header.baseId.copy(bytes, length);
  if (header.kind === 'offset-delta') length = writeDistance(bytes, length, header.distance);
  return bytes.subarray(0, length);
}

// A distance is big-endian base 128, and each byte after the first adds one to what came before,
// so that no number has two spellings.
export function readDistance(cursor: ByteCursor): number {
  let byte = cursor.byte();
  let distance = byte & 0x7f;
  while (byte & 0x80) {
    byte = cursor.byte();
    distance = (distance + 1) * 128 + (byte & 0x7f);
    if (!Number.isSafeInteger(distance)) throw malformed();
  }
  return distance;
}

export function writeDistance(target: Buffer, offset: number, distance: number, moreFlag = 0): number {
  const at = distance < 128 ? offset : writeDistance(target, offset, Math.floor(distance / 128) - 1, 0x80);
  target[at] = moreFlag | (distance % 128);
  return at + 1;
}
