// The pack of a push. What is packed already is copied as it is, and the rest is tried as a delta on its last version.
import { createHash } from 'node:crypto';
import { deflateSync } from 'node:zlib';
import type { Oid } from '../../git/object-id.js';
import { deflate } from '../../git/pack/deflate.js';
import { encodeDelta } from '../../git/pack/delta-encode.js';
import { encodeEntryHeader, encodePackHeader } from '../../git/pack/header.js';
import type { NewFile } from '../new-file.js';
import type { Repository } from '../repository/repository.js';
import type { Outgoing } from './outgoing.js';

/** As in git. */
const MAX_DEPTH = 50;
const MAX_DELTA_SIZE = 32 * 1024 * 1024;
const WRITE_SIZE = 256 * 1024;

export interface PackOptions {
  readonly offsetDeltas: boolean;
  /** Whether deltas may rest on what the remote has. */
  readonly thin: boolean;
}

/** Appends it to the file. */
export async function writeOutgoingPack(
  repository: Repository,
  outgoing: Outgoing,
  options: PackOptions,
  file: NewFile,
): Promise<void> {
  const { objects, context, format } = repository;
  const hash = createHash(format);
  const written = new Map<Oid, { readonly offset: number; readonly depth: number }>();
  const held: Buffer[] = [];
  let [offset, flushedAt] = [0, 0];
  function flush(): void {
    const bytes = Buffer.concat(held.splice(0));
    hash.update(bytes);
    file.write(bytes);
    flushedAt = offset;
  }
  function append(chunk: Buffer): void {
    held.push(Buffer.from(chunk));
    offset += chunk.length;
    if (offset - flushedAt >= WRITE_SIZE) flush();
  }

  const isUsable = (base: Oid) => written.has(base) || (options.thin && outgoing.theirs.has(base));
  function deltaHeader(base: Oid, size: number): Buffer {
    const baseOffset = options.offsetDeltas ? written.get(base)?.offset : undefined;
    return encodeEntryHeader(
      baseOffset
        ? { kind: 'offset-delta', size, distance: offset - baseOffset }
        : { kind: 'ref-delta', size, baseId: Buffer.from(base, 'hex') },
    );
  }

  function formOf(oid: Oid): { base?: Oid | undefined; header: Buffer; data: Iterable<Buffer> } {
    const place = objects.placeOf(oid);
    const stored = place && objects.packs.stored(place);
    if (stored?.base && isUsable(stored.base))
      return { base: stored.base, header: deltaHeader(stored.base, stored.size), data: stored.data() };
    const { type, size } = objects.describe(oid);
    const base = outgoing.objects.get(oid);
    const isWorthTrying =
      base &&
      isUsable(base) &&
      (written.get(base)?.depth ?? 0) < MAX_DEPTH &&
      Math.max(size, objects.sizeOf(base)) <= MAX_DELTA_SIZE;
    const delta = isWorthTrying && encodeDelta(objects.read(base), objects.read(oid), size / 2);
    if (delta) return { base, header: deltaHeader(base, delta.length), data: [deflateSync(delta)] };
    return {
      header: encodeEntryHeader({ kind: 'whole', type, size }),
      data: stored && !stored.base ? stored.data() : deflate(objects.open(oid).content),
    };
  }

  append(encodePackHeader(outgoing.objects.size));
  const advance = context.progress('Compressing objects', outgoing.objects.size, 'files');
  for (const oid of inWritingOrder(repository, outgoing)) {
    const { base, header, data } = formOf(oid);
    written.set(oid, { offset, depth: base ? 1 + (written.get(base)?.depth ?? 0) : 0 });
    append(header);
    for (const chunk of data) {
      append(chunk);
      await context.pause();
    }
    advance(1);
  }
  flush();
  file.write(hash.digest());
}

/** What is packed keeps its order, in which bases come before their deltas. Loose objects follow, oldest first. */
function inWritingOrder({ objects }: Repository, outgoing: Outgoing): Oid[] {
  const placed = Array.from(outgoing.objects.keys(), (oid, age) => {
    const place = objects.placeOf(oid);
    return {
      oid,
      pack: place?.pack ?? Number.MAX_SAFE_INTEGER,
      offset: place ? objects.packs.offsetOf(place) : age,
    };
  });
  return placed.sort((a, b) => a.pack - b.pack || a.offset - b.offset).map(({ oid }) => oid);
}
