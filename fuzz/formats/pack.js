// Packs: a maker and a naive reader.
import { deflateSync, inflateSync } from 'node:zlib';
import { applyEdit, latin1 } from '../mutate.js';
import { readDelta, readVarint, TOO_LARGE, varint } from './delta.js';
import { ID_LENGTH, idOf, TYPES, withChecksum } from './objects.js';

export const [OFFSET_DELTA, REF_DELTA] = [6, 7];

const distanceBytes = (value, more = 0) => [
  ...(value < 128 ? [] : distanceBytes(Math.floor(value / 128) - 1, 0x80)),
  more | (value % 128),
];

/**
 * An entry is `{code, data}`, and a delta has a `baseOid` or is `back` entries after its base. `size` and
 * `distance` override the true ones, and `edits` damage the entry as stored. There is no checksum yet.
 */
export function makePackBody(entries, count = entries.length) {
  const parts = [latin1('PACK\0\0\0\x02\0\0\0\0')];
  parts[0].writeUInt32BE(count % 2 ** 32, 8);
  for (const { code, data, size = data.length, baseOid = '', back = 1, distance, edits = [] } of entries) {
    const header = [(size < 16 ? 0 : 0x80) | (code << 4) | (size % 16)];
    if (size >= 16) header.push(...varint(Math.floor(size / 16)));
    const trueDistance = parts.slice(-back).reduce((sum, { length }) => sum + length, 0);
    if (code === OFFSET_DELTA) header.push(...distanceBytes(distance ?? trueDistance));
    const stored = Buffer.concat([Buffer.from(header), Buffer.from(baseOid, 'hex'), deflateSync(data)]);
    parts.push(edits.reduce(applyEdit, stored));
  }
  return Buffer.concat(parts);
}

/** The stream at the start of `bytes`, with the window that git uses. */
export function readStream(bytes, size) {
  try {
    const { buffer, engine } = inflateSync(bytes, { info: true, windowBits: 15 });
    return buffer.length === size ? { data: buffer, length: engine.bytesWritten } : undefined;
  } catch {
    return undefined;
  }
}

function readEntry(input, format) {
  const entry = { offset: input.at };
  const first = input.bytes[input.at++];
  const code = (first >> 4) % 8;
  const size = (first % 16) + 16 * (first < 128 ? 0 : readVarint(input));
  if (code === OFFSET_DELTA) {
    let distance = -1;
    do distance = (distance + 1) * 128 + (input.bytes[input.at] % 128);
    while (input.bytes[input.at++] >= 128);
    entry.baseOffset = entry.offset - distance;
  } else if (code === REF_DELTA) {
    entry.baseOid = input.bytes.toString('hex', input.at, input.at + ID_LENGTH[format]);
    input.at += ID_LENGTH[format];
  } else if (!TYPES[code - 1]) return undefined;
  const stream = readStream(input.bytes.subarray(input.at), size);
  input.at += stream?.length;
  return stream && { ...entry, type: TYPES[code - 1], data: stream.data };
}

/** Each entry's `{oid, type, data}`, in order. `stored` has the objects that a thin pack may rest on. */
export function readPack(bytes, format, stored = []) {
  const body = bytes.subarray(0, -ID_LENGTH[format]);
  if (!/^5041434b0000000[23].{8}/.test(body.toString('hex', 0, 12))) return undefined;
  if (!withChecksum(format, body).equals(bytes)) return undefined;
  const input = { bytes: body, at: 12 };
  const entries = [];
  while (entries.length < body.readUInt32BE(8)) {
    const entry = readEntry(input, format);
    if (!entry) return undefined;
    entries.push(entry);
  }
  if (input.at !== body.length) return undefined;

  const isBaseOf = (entry) => (other) =>
    other.oid && (entry.baseOid ? other.oid === entry.baseOid : other.offset === entry.baseOffset);
  for (const _ of entries) {
    for (const entry of entries.filter(({ oid }) => !oid)) {
      if (!entry.type) {
        const base = [...entries, ...stored].find(isBaseOf(entry));
        if (!base) continue;
        const data = readDelta(base.data, entry.data);
        if (!data || data === TOO_LARGE) return data;
        Object.assign(entry, { type: base.type, data });
      }
      entry.oid = idOf(format, entry);
    }
  }
  return entries.every(({ oid }) => oid)
    ? entries.map(({ oid, type, data }) => ({ oid, type, data }))
    : undefined;
}
