import { compressFrameSync } from 'lz4-napi';
import { parseShard } from '../../dist/xet/shard.js';
import { unpackChunks } from '../../dist/xet/unpack.js';
import { chunksIn, XorbScanner } from '../../dist/xet/xorb.js';
import { readFrame } from '../formats/lz4.js';
import { attempt, expectSame } from '../judge.js';
import { cutsOf, latin1, mutate, nudge, piecesOf } from '../mutate.js';

const MAX_CHUNK = 128 * 1024;

function encodeChunk({ scheme, size, payload, length = payload.length }) {
  const header = Buffer.of(0, 0, 0, 0, scheme, 0, 0, 0);
  header.writeUIntLE(length % 2 ** 24, 1, 3);
  header.writeUIntLE(size % 2 ** 24, 5, 3);
  return Buffer.concat([header, payload]);
}

/** Where each chunk starts, and where the last one ends. */
function readXorb(bytes) {
  const starts = [0];
  for (let at = 0; at < bytes.length; starts.push(at)) {
    if (at + 8 > bytes.length) return undefined;
    const [length, scheme, size] = [bytes.readUIntLE(at + 1, 3), bytes[at + 4], bytes.readUIntLE(at + 5, 3)];
    if (bytes[at] !== 0 || scheme > 2 || size === 0 || size > MAX_CHUNK) return undefined;
    if (scheme === 0 ? length !== size : length > MAX_CHUNK + 1024) return undefined;
    at += 8 + length;
    if (at > bytes.length) return undefined;
  }
  return starts;
}

export const xorb = {
  generate(random) {
    const isFull = random.oneIn(2000);
    const maybe = (value) => (!isFull && random.oneIn(30) ? nudge(random, value) : value);
    const chunks = random.list(isFull ? 8192 + random.below(2) : random.below(6), () => {
      const length =
        !isFull && random.oneIn(300) ? MAX_CHUNK + random.pick(0, 1, 1024, 1025) : 1 + random.size(40);
      const payload = random.bytes(length);
      return encodeChunk({
        scheme: random.below(3),
        size: maybe(Math.min(length, MAX_CHUNK)),
        length: maybe(length),
        payload,
      });
    });
    return { bytes: mutate(random, Buffer.concat(chunks)), cuts: cutsOf(random) };
  },
  check({ bytes, cuts }) {
    const starts = readXorb(bytes);
    const expected = starts?.length > 1 && starts.length <= 8193 ? starts : undefined;
    for (const sizes of [[], cuts]) {
      const scanner = new XorbScanner();
      const found = attempt(() => {
        for (const piece of piecesOf(bytes, sizes)) scanner.update(piece);
        return scanner.finish();
      });
      expectSame('chunks are where the reference finds them, under any chunking', found, expected);
    }
    expectSame(
      'payloads lie between the headers',
      attempt(() => Array.from(chunksIn(bytes), ({ payload }) => payload)),
      starts?.slice(1).map((end, index) => bytes.subarray(starts[index] + 8, end)),
    );
    return expected !== undefined;
  },
};

const SHARD_MAGIC = '556967456a7b815783a5bdd95ccdd14aa9';

function record(hash, ...numbers) {
  const bytes = Buffer.concat([hash], 48);
  for (const [index, number] of numbers.entries()) bytes.writeUInt32LE(number % 2 ** 32, 32 + 4 * index);
  return bytes;
}

function readShard(bytes) {
  const records = [...piecesOf(bytes, [48])].filter(({ length }) => length === 48);
  const number = (of, index) => of.readUInt32LE(32 + 4 * index);
  const hash = (of) =>
    [0, 8, 16, 24].map((at) => of.readBigUInt64LE(at).toString(16).padStart(16, '0')).join('');
  if (records[0]?.toString('hex', 15, 40) !== `${SHARD_MAGIC}0200000000000000`) return undefined;
  const files = [];
  for (let at = 1; at < records.length; ) {
    if (hash(records[at]) === 'f'.repeat(64)) return files;
    const [flags, count] = [number(records[at], 0), number(records[at], 1)];
    const terms = records.slice(at + 1, at + 1 + count).map((term) => ({
      xorb: hash(term),
      size: number(term, 1),
      first: number(term, 2),
      end: number(term, 3),
    }));
    const [isVerified, hasSha256] = [flags >>> 31, (flags >>> 30) % 2];
    at += 1 + count + isVerified * count + hasSha256;
    if (count === 0) continue;
    if (at > records.length || !hasSha256 || terms.some(({ first, end }) => first >= end)) return undefined;
    files.push({ oid: hash(records[at - 1]), size: terms.reduce((sum, { size }) => sum + size, 0), terms });
  }
  return undefined;
}

export const shard = {
  generate(random) {
    const made = (...numbers) =>
      record(random.bytes(32), ...numbers.map((value) => (random.oneIn(40) ? nudge(random, value) : value)));
    const files = random.list(random.below(4), () => {
      const [count, isVerified] = [random.below(4), random.below(2)];
      const terms = random.list(count, (index) =>
        made(0, random.size(2 ** 32 - 1), index, index + 1 + random.size(99)),
      );
      return [
        made(2 ** 30 + isVerified * 2 ** 31, count),
        ...terms,
        ...random.list(isVerified * count + 1, () => made()),
      ];
    });
    const header = record(Buffer.concat([latin1('HFRepoMetaData\0'), Buffer.from(SHARD_MAGIC, 'hex')]), 2);
    const bookend = record(Buffer.alloc(32, 0xff));
    return { bytes: mutate(random, Buffer.concat([header, ...files.flat(), bookend, bookend])) };
  },
  check({ bytes }) {
    const before = Buffer.from(bytes);
    const files = readShard(bytes);
    expectSame(
      'files are as the reference reads them',
      attempt(() => parseShard(bytes)),
      files,
    );
    expectSame('the input is left as it was', bytes, before);
    return files !== undefined;
  },
};

/** The places of the bytes, in the order in which scheme 2 stores them. */
function groupedOrder(length) {
  const places = [];
  for (const group of [0, 1, 2, 3]) for (let at = group; at < length; at += 4) places.push(at);
  return places;
}

function contentOf({ scheme, size, payload }) {
  const stored = scheme === 0 ? payload : readFrame(payload, size);
  if (scheme !== 2 || !stored) return stored;
  const content = Buffer.alloc(size);
  for (const [index, place] of groupedOrder(size).entries()) content[place] = stored[index];
  return content;
}

function unpacked(chunks) {
  const target = Buffer.alloc(3 + chunks.reduce((sum, { size }) => sum + size, 0), 0xaa).subarray(3);
  unpackChunks(Buffer.concat(chunks.map(encodeChunk)), target);
  return target;
}

/** Blocks that each give 4 MiB from 16 KiB. Eight fit in a chunk, and that is the most it can cost. */
function makeBomb(blocks) {
  const frame = compressFrameSync(Buffer.alloc(4 * 2 ** 20));
  return Buffer.concat([
    frame.subarray(0, 7),
    ...Array(blocks).fill(frame.subarray(7, -4)),
    frame.subarray(-4),
  ]);
}

export const unpack = {
  generate(random) {
    const content = random.bytes(1 + random.size(random.oneIn(50) ? MAX_CHUNK - 1 : 2000));
    const chunks = random.list(1 + random.below(2), () => {
      const scheme = random.pick(0, 1, 1, 2, 2);
      const checksums = { contentChecksum: random.oneIn(4), blockChecksums: random.oneIn(4) };
      if (scheme === 0) return { scheme, size: content.length, payload: content };
      const frame = random.oneIn(500) ? makeBomb(1 + random.below(8)) : compressFrameSync(content, checksums);
      return { scheme, size: content.length + (random.oneIn(20) ? 1 : 0), payload: mutate(random, frame) };
    });
    return { content, chunks };
  },
  check({ content, chunks }) {
    if (content.length > 0) {
      const sound = [1, 2].map((scheme) => ({
        scheme,
        size: content.length,
        payload: compressFrameSync(content),
      }));
      expectSame('sound chunks give their content', unpacked(sound), Buffer.concat(sound.map(contentOf)));
    }
    // The reference checks no checksum, so it can judge only what is accepted.
    const result = attempt(() => unpacked(chunks));
    if (!result) return false;
    const expected = chunks.map(contentOf);
    expectSame(
      'content is as the reference reads it',
      result,
      expected.every(Boolean) && Buffer.concat(expected),
    );
    return true;
  },
};
