// A commit that the server makes for a client.

import { createReadStream } from 'node:fs';
import pLimit from 'p-limit';
import type { Caller } from '../accounts/caller.js';
import { GitpailError, quote } from '../errors.js';
import { type ByteString, toText } from '../git/byte-string.js';
import type { LfsObject } from '../git/lfs-pointer.js';
import type { Oid } from '../git/object-id.js';
import { BRANCH_PREFIX } from '../git/ref-name.js';
import { requireObjects } from '../lfs/gather.js';
import { storeObject } from '../lfs/objects.js';
import { run } from '../repo/fetch.js';
import type { Composed, FileChange } from '../repo/jobs/compose.js';
import { lfsRulesOf } from '../repo/lfs-rules.js';
import { type Attempt, authorshipOf, moveRef, type Writing } from '../repo/move-ref.js';
import { Pulls } from '../repo/pulls.js';
import { branchToWrite, requireCommit } from '../repo/revision.js';
import type { HubServices } from './services.js';

const PARALLEL_UPLOADS = 8;

/** A copy of an LFS file comes without its size. */
export type RequestedChange =
  | Exclude<FileChange, { kind: 'lfs' }>
  | {
      readonly kind: 'lfs';
      readonly path: ByteString;
      readonly oid: string;
      readonly size: number | undefined;
    };

export interface CommitRequest {
  readonly summary: string;
  readonly description?: string | null | undefined;
  /** What the branch must be at, or what a new pull request starts from. It may be shortened. */
  readonly parentCommit?: string | null | undefined;
  readonly changes: readonly RequestedChange[];
  /** Files that came inline and are pointers already. They are committed as they are, as git-lfs would. */
  readonly inlinePointers: (LfsObject & { readonly path: ByteString })[];
  readonly contentsPath: string;
}

export interface Destination {
  readonly revision: string;
  /** Leave the branch as it is, and open a pull request for it. */
  readonly asPull: boolean;
}

export async function makeCommit(
  services: HubServices,
  caller: Caller,
  writing: Writing,
  { revision, asPull }: Destination,
  request: CommitRequest,
): Promise<{ oid: Oid; pull: number | undefined }> {
  const { repository, actor } = writing.target;
  const { summary, description, parentCommit, contentsPath } = request;
  const { state } = repository.manifest;
  const branch = branchToWrite(state, revision);
  const pulls = new Pulls(services.store, state);
  if (asPull && !branch.startsWith(BRANCH_PREFIX)) {
    throw new GitpailError('bad-request', 'a pull request must be for a branch');
  }
  await pulls.requireWritable(branch);

  const pointers = [...request.changes.filter((change) => change.kind === 'lfs'), ...request.inlinePointers];
  const sizes = await requireObjects(services, caller, writing.target, pointers);
  const changes = request.changes.map((change) =>
    change.kind === 'lfs' ? { ...change, size: sizes.get(change.oid) ?? 0 } : change,
  );
  const message = [summary, description?.trim()].filter(Boolean).join('\n\n');

  async function commitOn(base: Oid | undefined, attempt: Attempt): Promise<Oid> {
    const rules = lfsRulesOf(services.lfs.rules, attempt.state.manifest.settings.lfs);
    const commit = {
      parents: base ? [base] : [],
      author: authorshipOf(actor),
      message,
      packPath: attempt.packPath,
    };
    const composed = await run(attempt, 'composeCommit', { ...commit, base, changes, contentsPath, rules });
    await storeConverted(services, writing, composed, contentsPath);
    return composed.oid;
  }

  if (asPull) {
    const { pull, oid } = await pulls.open(
      writing,
      { title: summary, description, base: branch },
      async (attempt) => commitOn(await requireCommit(attempt, parentCommit ?? toText(branch)), attempt),
    );
    return { oid, pull: pull.number };
  }
  const oid = await moveRef(writing, branch, (attempt) => {
    const { current } = attempt;
    // This fails if the branch has been deleted in the meantime.
    if (!current) branchToWrite(attempt.state, toText(branch));
    if (parentCommit && !current?.startsWith(parentCommit.toLowerCase())) {
      throw new GitpailError(
        'stale-parent',
        `${quote(revision)} has moved on from ${parentCommit} to ${current ?? 'no commit'}`,
      );
    }
    return commitOn(current, attempt);
  });
  return { oid, pull: undefined };
}

async function storeConverted(
  services: HubServices,
  { target }: Writing,
  { converted }: Composed,
  path: string,
): Promise<void> {
  if (converted.length === 0) return;
  const table = await target.repository.manifest.lfsTable();
  const missing = new Map(converted.filter(({ oid }) => !table.held(oid)).map((each) => [each.oid, each]));
  const limit = pLimit(PARALLEL_UPLOADS);
  async function* read(start: number, size: number): AsyncGenerator<Buffer> {
    yield* createReadStream(path, { start, end: start + size - 1 });
  }
  const uploads = Array.from(missing.values(), (object) =>
    limit(storeObject, services, target.repository, object, read(object.offset, object.size)),
  );
  await Promise.all(uploads).finally(limit.clearQueue);
}
