// Copies a repository into the store, with its LFS objects. Run again, it brings only what is new.

import { createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import pLimit from 'p-limit';
import type { SignedIn } from '../../accounts/caller.js';
import { hasCode, quote } from '../../errors.js';
import { toText } from '../../git/byte-string.js';
import { buildPack } from '../../git/pack/build.js';
import { BRANCH_PREFIX, isValidRefName, TAG_PREFIX } from '../../git/ref-name.js';
import { faultOf } from '../../lfs/batch.js';
import { type ObjectServices, releaseRoom, storeObject } from '../../lfs/objects.js';
import { openForPush } from '../../repo/access.js';
import { ask } from '../../repo/fetch.js';
import type { Writing } from '../../repo/move-ref.js';
import type { RepositoryName } from '../../repo/name.js';
import type { Packs } from '../../repo/packs.js';
import { push } from '../../repo/push.js';
import type { Repository } from '../../repo/repositories.js';
import { requireFormat } from '../../repo/state.js';
import { counted } from '../../waiting.js';
import type { Progress } from '../context.js';
import type { Source } from './source.js';

export const IMPORTED_REFS = [BRANCH_PREFIX, TAG_PREFIX, 'refs/notes/'];
/** For a branch that has had commits here which the source does not know. */
const EXTRA_HAVES = 1000;
const LFS_BATCH = 100;
const PARALLEL_DOWNLOADS = 4;

export interface ImportRequest {
  readonly source: Source;
  readonly name: RepositoryName;
  /** For a new repository. */
  readonly private: boolean;
  /** Whether a ref may lose commits that the source does not have. */
  readonly force: boolean;
  readonly progress: Progress;
}

export interface Imported {
  readonly refs: number;
  readonly gitBytes: number;
  readonly lfsObjects: number;
  readonly lfsBytes: number;
  /** A line for each ref or object that was left out. */
  readonly problems: string[];
}

/** No ref is ever deleted. */
export async function importRepository(
  services: ObjectServices,
  packs: Packs,
  caller: SignedIn,
  request: ImportRequest,
): Promise<Imported> {
  const { source, name } = request;
  const target = await openForPush(services, async () => caller, name, 0);
  const writing = { packs, target, signal: new AbortController().signal };
  const isNew = !target.repository.manifest.state.stored;
  if (isNew) {
    const { head = '' } = source;
    const settings = {
      private: request.private,
      ...(head.startsWith(BRANCH_PREFIX) && isValidRefName(head) && { head }),
    };
    await target.repository.transactions.commit({ actor: caller, amend: () => settings });
  }
  const { repository, problems, ...history } = await copyHistory(writing, request);
  if (isNew && history.refs === 0 && problems.length === 0) await target.publish();
  const lfs = await copyLfsObjects(services, writing, repository, request);
  return { ...history, ...lfs, problems: [...problems, ...lfs.problems] };
}

async function copyHistory({ packs, target, signal }: Writing, { source, force, progress }: ImportRequest) {
  const { repository } = target;
  const { state } = repository.manifest;
  const { format: objectFormat } = source;
  requireFormat(state.manifest, objectFormat);
  const updates = [...source.refs]
    .map(([name, oid]) => ({ name, old: state.refs.get(name)?.oid ?? null, new: oid }))
    .filter(
      (update) => update.old !== update.new && IMPORTED_REFS.some((prefix) => update.name.startsWith(prefix)),
    );
  if (updates.length === 0) return { repository, refs: 0, gitBytes: 0, problems: [] };

  const lacks = (ids: Buffer) =>
    packs.run({ ...state.manifest, objectFormat }, 'findLacking', { ids }, signal);
  const tips = [...new Set(updates.map((update) => update.new))];
  const lacking = await lacks(Buffer.from(tips.join(''), 'hex'));
  const wants = tips.filter((_, index) => lacking[index]);
  const haves = await ask({ packs, state, signal }, 'recentCommits', { more: EXTRA_HAVES });

  return packs.scratch.use(async (folder) => {
    const packPath = join(folder, 'imported.pack');
    const file = createWriteStream(packPath, { highWaterMark: 1024 * 1024 });
    const chunks =
      wants.length > 0
        ? counted(source.pack({ wants, haves, lacks }), progress('Receiving history'))
        : [buildPack([], objectFormat)];
    await pipeline(chunks, file);
    progress('Checking and storing history');
    const request = {
      objectFormat,
      updates,
      atomic: false,
      pushOptions: [],
      largeFrom: undefined,
      fastForwardOnly: !force,
    };
    const pushed = await push(packs, target, { ...request, incoming: { path: packPath }, folder, signal });
    return {
      repository: pushed.repository,
      refs: updates.length - pushed.refusals.size,
      gitBytes: wants.length > 0 ? file.bytesWritten : 0,
      problems: Array.from(
        pushed.refusals,
        ([ref, reason]) => `${quote(toText(ref))} was left as it is: ${explain(reason)}`,
      ),
    };
  });
}

function explain(refusal: string): string {
  return /missing (commit|tree|blob|object)/.test(refusal)
    ? `${refusal}; is the source a shallow or partial clone?`
    : refusal;
}

/** Each is fetched even if another repository has it: a pointer alone must not win an object. */
async function copyLfsObjects(
  services: ObjectServices,
  { packs, signal }: Writing,
  repository: Repository,
  { source, progress }: ImportRequest,
) {
  const { state } = repository.manifest;
  const [pointers, table] = await Promise.all([
    ask({ packs, state, signal }, 'listPointers', {}),
    repository.manifest.lfsTable(),
  ]);
  const lacking = pointers.filter(
    (pointer) => pointer.size > 0 && !faultOf(pointer) && !table.held(pointer.oid),
  );
  const missing = [...new Map(lacking.map((pointer) => [pointer.oid, pointer])).values()];
  const result = { lfsObjects: 0, lfsBytes: 0, problems: [] as string[] };
  if (missing.length === 0) return result;

  const advance = progress(
    `Copying ${missing.length} LFS object${missing.length === 1 ? '' : 's'}`,
    missing.reduce((sum, { size }) => sum + size, 0),
  );
  async function copy(object: (typeof missing)[number], content: AsyncIterable<Buffer>): Promise<void> {
    try {
      await storeObject(services, repository, object, counted(content, advance));
      result.lfsObjects++;
      result.lfsBytes += object.size;
    } catch (error) {
      await releaseRoom(services, repository, [object]);
      if (
        !hasCode(error, 'not-found', 'bad-request', 'bad-object', 'remote', 'forbidden', 'unauthenticated')
      ) {
        throw error;
      }
      result.problems.push(
        `the LFS object of ${quote(toText(object.path))} (${object.oid}) was left out: ${error.message}`,
      );
    }
  }
  const limit = pLimit(PARALLEL_DOWNLOADS);
  for (let start = 0; start < missing.length; start += LFS_BATCH) {
    const batch = missing.slice(start, start + LFS_BATCH);
    const contents = await source.lfsObjects(batch);
    const copies = batch.flatMap((object, index) =>
      contents[index] ? limit(copy, object, contents[index]) : [],
    );
    await Promise.allSettled(copies);
    await Promise.all(copies);
  }
  return result;
}
