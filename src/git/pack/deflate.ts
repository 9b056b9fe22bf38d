import { constants, deflateRawSync, deflateSync } from 'node:zlib';
import { type Content, chunksOf } from '../io/content.js';

const ZLIB_HEADER = Buffer.of(0x78, 0x9c);
const EMPTY_FINAL_BLOCK = Buffer.of(0x03, 0x00);

/** Yields one zlib stream. Node has no synchronous stream, so a large file is joined from flushed pieces. */
export function* deflate(content: Content, level?: number): Generator<Buffer> {
  if (Buffer.isBuffer(content)) {
    yield deflateSync(content, { level });
    return;
  }
  yield ZLIB_HEADER;
  let checksum = 1;
  for (const chunk of chunksOf(content)) {
    checksum = adler32(chunk, checksum);
    yield deflateRawSync(chunk, { level, finishFlush: constants.Z_SYNC_FLUSH });
  }
  yield EMPTY_FINAL_BLOCK;
  const trailer = Buffer.allocUnsafe(4);
  trailer.writeUInt32BE(checksum);
  yield trailer;
}

/** RFC 1950. Reducing the sums every 2,048 bytes keeps them small integers. */
function adler32(bytes: Buffer, previous: number): number {
  let low = previous & 0xffff;
  let high = previous >>> 16;
  for (let at = 0; at < bytes.length; ) {
    for (const end = Math.min(at + 2048, bytes.length); at < end; at++) {
      low += bytes[at] ?? 0;
      high += low;
    }
    low %= 65521;
    high %= 65521;
  }
  return high * 0x10000 + low;
}
