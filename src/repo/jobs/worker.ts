// A worker thread. It runs one job at a time, synchronously.

import { GitpailError, hasCode } from '../../errors.js';
import { Spares } from '../../git/io/spares.js';
import { EntryError } from '../../git/pack/errors.js';
import { createInflater, type Inflate } from '../../git/pack/inflate.js';
import { JOBS } from './jobs.js';
import type { JobInput, JobName, JobOutput, JobReply, JobRequest } from './messages.js';
import { UnreadablePack } from './open-pack.js';
import { Sweeper } from './sweeper.js';
import { TableCache } from './table-cache.js';
import { WholeFormCache } from './whole-forms.js';
import { Workspace } from './workspace.js';

/** The same table, in the form that lets a job's name pick the types of its input and output. */
const jobs: { [Name in JobName]: (workspace: Workspace, input: JobInput<Name>) => JobOutput<Name> } = JOBS;

/** Enough for a small job. */
const SPARES_KEPT = 12;

const tables = new TableCache();
const sweeper = new Sweeper();
const spares = new Spares();
const wholeForms = new WholeFormCache();
/** Made by the first job: a thread that has none may be ended at any moment. */
let inflate: Inflate | undefined;

export default function run<Name extends JobName>(request: JobRequest<Name>): JobReply<Name> {
  const spec = request.workspace;
  let workspace: Workspace | undefined;
  function checkpoint(): void {
    if (Atomics.load(request.stopFlag, 0) === 1) throw new Error('the job was stopped');
  }
  try {
    checkpoint();
    inflate ??= createInflater();
    workspace = new Workspace(spec, tables.open(spec), { inflate, checkpoint, spares, wholeForms });
    return { output: jobs[request.name](workspace, request.input) };
  } catch (error) {
    if (error instanceof UnreadablePack)
      return { unreadable: error.id, cause: error.message, piece: error.piece };
    // Only a bad entry in an incoming pack, which comes after the stored ones, is the client's fault.
    const stored = error instanceof EntryError && spec.packs[error.pack];
    if (stored) return { unreadable: stored.id, cause: error.message };
    if (error instanceof GitpailError) return { code: error.code, message: error.message };
    if (hasCode(error, 'ENOSPC', 'EDQUOT')) return { diskFull: error.message };
    throw error;
  } finally {
    workspace?.close();
    spares.keepAtMost(SPARES_KEPT);
    sweeper.afterJob();
  }
}
