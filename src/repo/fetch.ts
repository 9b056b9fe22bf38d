// What a fetch asks of a repository: where its history ends, what both sides have, then a pack of the rest.
import { hash } from 'node:crypto';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import type { WriteCounts } from '../git/pack/write.js';
import { checked } from '../store/checked-file.js';
import type { Answer } from './answers.js';
import { LONG_READ, SHORT_READ } from './forward-reader.js';
import type { JobInput, JobName, JobOutput } from './jobs/messages.js';
import type { PlanInput } from './jobs/plan-pack.js';
import { type SharedPlan, streamPlan } from './pack-stream.js';
import type { Packs } from './packs.js';
import type { RepositoryState } from './state.js';

/** With more transfers than this under way, each gets smaller buffers. */
const FEW_TRANSFERS = 16;
/** Roughly what an id costs in memory, as a string in a list. */
const BYTES_PER_OID = 100;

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
  const withTips: object = { ...input, tips: state.refs.ids };
  return packs.run(state.manifest, name, withTips as JobInput<Name>, signal);
}

/** The same for the questions of a fetch, which many clients ask alike. */
export function askOnce<Name extends 'negotiate' | 'deepen' | 'coversBasePack'>(
  reading: Reading,
  name: Name,
  input: Omit<JobInput<Name>, 'tips'>,
): Promise<JobOutput<Name>> {
  async function compute(signal: AbortSignal) {
    const value = await ask({ ...reading, signal }, name, input);
    return { value, bytes: BYTES_PER_OID * (1 + Object.values(value).flat().length) };
  }
  return reading.packs.answers.use(
    keyOf(reading.state, name, input),
    reading.signal,
    compute,
    (value) => value,
  );
}

/** Stands for a question about exactly this state of a repository. Infinity, in a filter, becomes null. */
export function keyOf({ manifest, stored }: RepositoryState, ...question: unknown[]): string {
  return `${manifest.id} ${stored?.version} ${hash('sha256', JSON.stringify(question), 'base64')}`;
}

/**
 * Hands `consume` the pack's bytes, which are read from disk only as fast as it takes them.
 * The request's wants and common objects must have been through `negotiate`.
 */
export function withPack(
  reading: Reading,
  request: PackRequest,
  consume: (chunks: AsyncIterable<Buffer>, counts: WriteCounts) => Promise<void>,
): Promise<void> {
  const { packs, state } = reading;
  const { manifest } = state;
  const compute = (signal: AbortSignal) => makePlan({ packs, state, signal }, request);
  return packs.plans.use(keyOf(state, request), reading.signal, compute, (plan) => {
    const needed = manifest.packs.filter((_, index) => plan.packs.has(index));
    const readSize = packs.gate.running <= FEW_TRANSFERS ? LONG_READ : SHORT_READ;
    return packs.use(manifest, needed, (access) =>
      consume(streamPlan(plan, manifest, access, readSize), plan.counts),
    );
  });
}

/** The new bytes outlast their folder, as an open file with no name. */
function makePlan(reading: Reading, { includeTags, ...request }: PackRequest): Promise<Answer<SharedPlan>> {
  const tags = includeTags ? reading.state.refs.annotatedTagIds : new Uint8Array();
  return reading.packs.scratch.use(async (folder) => {
    const newBytesPath = join(folder, 'new-bytes');
    const plan = await run(reading, 'planPack', { ...request, tags, newBytesPath });
    const newBytes = checked(plan.newLength, { file: await open(newBytesPath), sums: plan.newSums });
    return {
      value: { ...plan, newBytes },
      // The ranges are in memory, which is dearer than disk.
      bytes: plan.newLength + 8 * plan.ranges.byteLength,
      dispose: () => void newBytes.close().catch(() => {}),
    };
  });
}
