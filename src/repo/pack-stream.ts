import { createHash } from 'node:crypto';
import type { BlockFile } from '../store/checked-file.js';
import { ForwardReader, SHORT_READ } from './forward-reader.js';
import type { PackList } from './job-runner.js';
import type { PackPlan } from './jobs/plan-pack.js';
import type { PackAccess } from './packs.js';
import { NEW_BYTES, rangesOf } from './ranges.js';

/** A plan that any number of requests may be carrying out. */
export interface SharedPlan extends PackPlan {
  readonly newBytes: BlockFile;
  /** Learnt by the first to reach the end. */
  checksum?: Buffer;
}

/** Carries out a plan, to the end of its checksum. Each chunk is valid until the next is asked for. */
export async function* streamPlan(
  plan: SharedPlan,
  list: PackList,
  access: PackAccess,
  readSize: number,
): AsyncGenerator<Buffer> {
  const hash = plan.checksum ? undefined : createHash(list.objectFormat);
  for await (const chunk of readRanges(plan, list, access, readSize)) {
    hash?.update(chunk);
    yield chunk;
  }
  plan.checksum ??= hash?.digest();
  if (plan.checksum) yield plan.checksum;
}

async function* readRanges(
  plan: SharedPlan,
  list: PackList,
  access: PackAccess,
  readSize: number,
): AsyncGenerator<Buffer> {
  const gathered = Buffer.allocUnsafe(SHORT_READ);
  let filled = 0;

  // A plan goes forwards through its new bytes, and forwards through one pack after another.
  const newBytes = new ForwardReader(plan.newBytes, readSize);
  const packBytes = new ForwardReader(undefined, readSize);
  const opened: BlockFile[] = [];
  let currentPack = NEW_BYTES;
  try {
    for (const { source, start, end } of rangesOf(plan.ranges)) {
      const pack = list.packs[source];
      if (pack && source !== currentPack) {
        const file = await access.open(pack);
        opened.push(file);
        await packBytes.switchTo(file);
        currentPack = source;
      }
      const reader = pack ? packBytes : newBytes;
      for (let offset = start; offset < end; ) {
        if (!reader.holds(offset)) await reader.fill(offset, end);
        const piece = reader.view(offset, end);
        offset += piece.length;
        if (filled > 0 && filled + piece.length >= gathered.length) {
          yield gathered.subarray(0, filled);
          filled = 0;
        }
        if (piece.length >= gathered.length) yield piece;
        else filled += piece.copy(gathered, filled);
      }
    }
    // A pack can be read while it is still arriving, but no client gets a whole answer before it has been checked.
    for (const file of opened) await file.confirm();
    if (filled > 0) yield gathered.subarray(0, filled);
  } finally {
    await packBytes.switchTo(undefined);
  }
}
