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
  const { length } = target;
  for (let group = 0, from = 0; group < 4; group++) {
    for (let to = group; to < length; to += 4) target[to] = grouped[from++] ?? 0;
  }
}
