// What a fetch asks of a repository: where its history ends, what both sides have, then a pack of the rest.
import { join } from 'node:path';
import type { Oid } from '../git/object-id.js';
import type { WriteCounts } from '../git/pack/write.js';
import { TAG_PREFIX } from '../git/ref-name.js';
import type { JobInput, JobName, JobOutput } from './jobs/messages.js';
import type { PlanInput } from './jobs/plan-pack.js';
import { streamPlan } from './pack-stream.js';
import type { Packs } from './packs.js';
import type { Ref } from './ref-table.js';
import type { RepositoryState } from './state.js';

/** A repository as it stood when a request came, for as long as the request lasts. */
export interface Reading {
  readonly packs: Packs;
  readonly state: RepositoryState;
  /** Aborted when the client has gone. */
  readonly signal: AbortSignal;
}

export interface PackRequest extends Omit<PlanInput, 'tags' | 'newBytesPath'> {
  readonly includeTags: boolean;
}

/** Runs a job that needs no tips, because its commit has come from a ref or from `findCommit`. */
export function run<Name extends JobName>(
  { packs, state, signal }: Reading,
  name: Name,
  input: JobInput<Name>,
): Promise<JobOutput<Name>> {
  return packs.run(state.manifest, name, input, signal);
}

/** Runs one of the jobs that tell a reader only of what the refs reach. */
export function ask<Name extends JobName>(
  { packs, state, signal }: Reading,
  name: Name,
  input: Omit<JobInput<Name>, 'tips'>,
): Promise<JobOutput<Name>> {
  const withTips: object = { ...input, tips: idsOf(state.refs.list()) };
  return packs.run(state.manifest, name, withTips as JobInput<Name>, signal);
}

/**
 * Hands `consume` the pack's bytes, which are read from disk only as fast as it takes them.
 * The request's wants and common objects must have been through `negotiate`.
 */
export function withPack(
  { packs, state, signal }: Reading,
  { includeTags, ...request }: PackRequest,
  consume: (chunks: AsyncIterable<Buffer>, counts: WriteCounts) => Promise<void>,
): Promise<void> {
  const { manifest, refs } = state;
  const tags = idsOf(includeTags ? [...refs.list(TAG_PREFIX)].filter((ref) => ref.peeled) : []);

  return packs.scratch.use(async (folder) => {
    const newBytesPath = join(folder, 'new-bytes');
    const plan = await packs.run(manifest, 'planPack', { ...request, tags, newBytesPath }, signal);
    const needed = manifest.packs.filter((_, index) => plan.packs.has(index));
    await packs.use(manifest, needed, (openPack) =>
      consume(streamPlan(plan, manifest, openPack, newBytesPath), plan.counts),
    );
  });
}

/** Back to back, which crosses to a worker much faster than strings do. */
export function joinIds(oids: Iterable<Oid>): Buffer {
  return Buffer.from([...oids].join(''), 'hex');
}

export function idsOf(refs: Iterable<Ref>): Buffer {
  return joinIds(Array.from(refs, (ref) => ref.oid));
}
