// What passes between the main thread and a worker.

import type { ErrorCode } from '../../errors.js';
import type { SharedPack } from '../../git/graph/object-table.js';
import type { Sums } from '../../git/io/blocks.js';
import type { Excerpt } from '../../git/io/excerpt.js';
import type { ObjectFormat } from '../../git/object-id.js';
import type { Limits } from '../../limits.js';
import type { JOBS } from './jobs.js';

export type JobName = keyof typeof JOBS;
export type JobInput<Name extends JobName> = Parameters<(typeof JOBS)[Name]>[1];
export type JobOutput<Name extends JobName> = ReturnType<(typeof JOBS)[Name]>;

export interface PackSource {
  readonly id: string;
  /** Undefined if the pack is not in the cache. */
  readonly packPath: string | undefined;
  /** Of the blocks of a pack that is in the cache. */
  readonly sums?: Sums | undefined;
  /** In place of `packPath`. */
  readonly excerpt?: Excerpt | undefined;
  readonly graphPath: string | undefined;
  /** In base64. */
  readonly inlineGraph: string | undefined;
}

/** A repository's objects, as files that a worker can read. */
export interface WorkspaceSpec {
  readonly format: ObjectFormat;
  readonly packs: readonly PackSource[];
  /** The first pack, if it is loaded already. */
  readonly shared?: SharedPack | undefined;
  readonly spillDirectory: string;
  readonly limits: Limits;
}

export interface JobRequest<Name extends JobName> {
  readonly name: Name;
  readonly workspace: WorkspaceSpec;
  readonly input: JobInput<Name>;
  /** In shared memory. It is set to 1 when nobody wants the result any longer. */
  readonly stopFlag: Int32Array;
}

export type JobResult<Name extends JobName> =
  | { readonly output: JobOutput<Name> }
  /** The id of a pack whose files are not there, or not sound; and where the piece starts that its excerpt lacks. */
  | { readonly unreadable: string; readonly cause: string; readonly piece?: number | undefined };

/** An error's class and code do not survive the crossing, so ours travel as data. */
export type JobReply<Name extends JobName> =
  { readonly diskFull: string } | JobResult<Name> | { readonly code: ErrorCode; readonly message: string };
