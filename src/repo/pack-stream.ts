import { createHash } from 'node:crypto';
import { type BlockFile, openUnchecked } from '../store/checked-file.js';
import type { PackRecord } from './documents.js';
import { ForwardReader } from './forward-reader.js';
import type { PackPlan } from './jobs/plan-pack.js';
import type { PackList } from './packs.js';
import { NEW_BYTES, rangesOf } from './ranges.js';

const CHUNK_SIZE = 256 * 1024;

/** Carries out a plan, and ends it with the checksum. Each chunk is valid until the next is asked for. */
export async function* streamPlan(
  plan: PackPlan,
  list: PackList,
  openPack: (pack: PackRecord) => Promise<BlockFile>,
  newBytesPath: string,
): AsyncGenerator<Buffer> {
  const hash = createHash(list.objectFormat);
  const chunk = Buffer.allocUnsafe(CHUNK_SIZE);
  let filled = 0;

  // A plan goes forwards through its new bytes, and forwards through one pack after another.
  const newBytes = new ForwardReader();
  const packBytes = new ForwardReader();
  let currentPack = NEW_BYTES;
  try {
    await newBytes.switchTo(await openUnchecked(newBytesPath));
    for (const { source, start, end } of rangesOf(plan.ranges)) {
      const pack = list.packs[source];
      if (pack && source !== currentPack) {
        await packBytes.switchTo(await openPack(pack));
        currentPack = source;
      }
      const reader = pack ? packBytes : newBytes;
      for (let offset = start; offset < end; ) {
        if (!reader.holds(offset)) await reader.fill(offset);
        const count = reader.view(offset, end).copy(chunk, filled);
        offset += count;
        filled += count;
        if (filled < chunk.length) continue;
        hash.update(chunk);
        yield chunk;
        filled = 0;
      }
    }
    const rest = chunk.subarray(0, filled);
    yield Buffer.concat([rest, hash.update(rest).digest()]);
  } finally {
    await Promise.all([newBytes.switchTo(undefined), packBytes.switchTo(undefined)]);
  }
}
