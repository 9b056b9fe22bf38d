// A shard: how to put files together out of xorbs, in records of 48 bytes. See huggingface.co/docs/xet/shard.
import { GitpailError } from '../errors.js';
import type { LfsObject } from '../git/lfs-pointer.js';

const RECORD = 48;
const MAGIC = Buffer.from('556967456a7b815783a5bdd95ccdd14aa9', 'hex');
const BOOKEND = Buffer.alloc(32, 0xff);
const [HAS_VERIFICATION, HAS_SHA256] = [2 ** 31, 2 ** 30];

/** The chunks of a xorb from `first` up to `end`, which have `size` bytes between them. */
export interface Term {
  readonly xorb: string;
  readonly first: number;
  readonly end: number;
  readonly size: number;
}

/** The oid is only what the client says. */
export interface ShardFile extends LfsObject {
  readonly terms: readonly Term[];
}

export const badShard = (problem: string) => new GitpailError('bad-request', `malformed shard: ${problem}`);

/** What follows the files describes the xorbs, which speak for themselves. Empty files are left out. */
export function parseShard(bytes: Buffer): ShardFile[] {
  let offset = 0;
  function take(count = 1): Buffer {
    offset += count * RECORD;
    if (offset > bytes.length) throw badShard('it is cut short');
    return bytes.subarray(offset - count * RECORD, offset);
  }

  const header = take();
  if (!header.subarray(32 - MAGIC.length, 32).equals(MAGIC) || header.readBigUInt64LE(32) !== 2n) {
    throw badShard('it does not begin as one of version 2 does');
  }
  const files: ShardFile[] = [];
  for (let head = take(); !head.subarray(0, 32).equals(BOOKEND); head = take()) {
    const [flags, count] = [head.readUInt32LE(32), head.readUInt32LE(36)];
    const records = take(count);
    const terms = Array.from({ length: count }, (_, index) => termAt(records.subarray(index * RECORD)));
    if (flags & HAS_VERIFICATION) take(count);
    const oid = flags & HAS_SHA256 ? hashIn(take()) : undefined;
    if (count === 0) continue;
    if (!oid) throw badShard('a file has no SHA-256');
    files.push({ oid, size: terms.reduce((sum, { size }) => sum + size, 0), terms });
  }
  return files;
}

function termAt(record: Buffer): Term {
  const term = {
    xorb: hashIn(record),
    size: record.readUInt32LE(36),
    first: record.readUInt32LE(40),
    end: record.readUInt32LE(44),
  };
  if (term.first >= term.end) throw badShard('a range of chunks is empty');
  return term;
}

/** A hash is stored as four little-endian numbers, and written as those. */
function hashIn(record: Buffer): string {
  return Buffer.from(record.subarray(0, 32)).swap64().toString('hex');
}
