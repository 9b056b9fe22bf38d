// What a fetch asks of a repository: which objects both sides have, then a pack of the rest.
import { join } from 'node:path';
import type { Oid } from '../git/object-id.js';
import type { WriteCounts } from '../git/pack/write.js';
import { TAG_PREFIX } from '../git/ref-name.js';
import type { Negotiated } from './jobs/negotiate.js';
import { streamPlan } from './pack-stream.js';
import type { Packs } from './packs.js';
import type { Ref } from './ref-table.js';
import type { RepositoryState } from './state.js';

export interface PackRequest {
  readonly wants: readonly Oid[];
  /** As `negotiate` found them, in the same state. */
  readonly common: readonly Oid[];
  readonly thin: boolean;
  readonly offsetDeltas: boolean;
  readonly includeTags: boolean;
}

/** Fails unless the refs reach all the wants. */
export function negotiate(
  packs: Packs,
  state: RepositoryState,
  { wants, haves }: { wants: readonly Oid[]; haves: readonly Oid[] },
  signal: AbortSignal,
): Promise<Negotiated> {
  return packs.run(state.manifest, 'negotiate', { tips: idsOf(state.refs.list()), wants, haves }, signal);
}

/** Hands `consume` the pack's bytes, which are read from disk only as fast as it takes them. */
export function withPack(
  packs: Packs,
  state: RepositoryState,
  request: PackRequest,
  signal: AbortSignal,
  consume: (chunks: AsyncIterable<Buffer>, counts: WriteCounts) => Promise<void>,
): Promise<void> {
  const { manifest, refs } = state;
  const { wants, common, thin, offsetDeltas } = request;
  const tags = idsOf(request.includeTags ? [...refs.list(TAG_PREFIX)].filter((ref) => ref.peeled) : []);

  return packs.scratch.use(async (folder) => {
    const newBytesPath = join(folder, 'new-bytes');
    const input = { wants, common, tags, thin, offsetDeltas, newBytesPath };
    const plan = await packs.run(manifest, 'planPack', input, signal);
    const needed = manifest.packs.filter((_, index) => plan.packs.has(index));
    await packs.use(manifest, needed, (openPack) =>
      consume(streamPlan(plan, manifest, openPack, newBytesPath), plan.counts),
    );
  });
}

/** Back to back, which crosses to a worker much faster than strings do. */
function idsOf(refs: Iterable<Ref>): Buffer {
  return Buffer.from(Array.from(refs, (ref) => ref.oid).join(''), 'hex');
}
