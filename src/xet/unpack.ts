import { createRequire } from 'node:module';
import { badXorb, chunksIn } from './xorb.js';

/** A native library, so it is loaded only where it is needed. */
const loadLz4 = (): typeof import('lz4-napi') => createRequire(import.meta.url)('lz4-napi');

/** Writes the content of some chunks to `target`, which must have exactly the room. */
export function unpackChunks(chunks: Buffer, target: Buffer): void {
  const { decompressFrameSync } = loadLz4();
  function decompress(frame: Buffer): Buffer {
    try {
      return decompressFrameSync(frame);
    } catch {
      throw badXorb('a chunk is not a valid LZ4 frame');
    }
  }

  let offset = 0;
  for (const { scheme, payload, size } of chunksIn(chunks)) {
    const bytes = scheme === 'raw' ? payload : decompress(payload);
    if (bytes.length !== size) throw badXorb('a chunk is not of the size that its header gives');
    if (scheme === 'regrouped-lz4') ungroup(bytes, target.subarray(offset, offset + size));
    else bytes.copy(target, offset);
    offset += size;
  }
}

/** For the sake of floats, bytes 0, 4, 8 and so on were put first, then bytes 1, 5, 9, and so forth. */
function ungroup(grouped: Buffer, target: Buffer): void {
  const [words, extra] = [grouped.length >>> 2, grouped.length % 4];
  const startOf = (group: number) => group * words + Math.min(group, extra);
  const [second, third, fourth] = [startOf(1), startOf(2), startOf(3)];
  const view = new DataView(target.buffer, target.byteOffset, target.length);
  for (let at = 0; at < words; at++) {
    const low = (grouped[at] ?? 0) | ((grouped[second + at] ?? 0) << 8);
    view.setInt32(
      4 * at,
      low | ((grouped[third + at] ?? 0) << 16) | ((grouped[fourth + at] ?? 0) << 24),
      true,
    );
  }
  for (let group = 0; group < extra; group++) {
    target[4 * words + group] = grouped[startOf(group) + words] ?? 0;
  }
}
