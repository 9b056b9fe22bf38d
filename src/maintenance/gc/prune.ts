// Takes out of a repository the git and LFS objects that neither its refs nor a restore could need.
import { idLength, joinIds, type Oid } from '../../git/object-id.js';
import { type LfsRecord, type LogEntry, UNREFERENCED } from '../../repo/documents.js';
import { type Reading, run as runJob } from '../../repo/fetch.js';
import type { Survey } from '../../repo/jobs/survey.js';
import { readRefLog, updatesIn } from '../../repo/ref-log.js';
import type { Repository } from '../../repo/repositories.js';
import type { RepositoryState } from '../../repo/state.js';
import { placeOfRun, type Replacement } from '../../repo/upkeep.js';
import { repack } from '../compaction.js';
import { hasPassed } from './policy.js';
import { type Run, sizeOfAll } from './run.js';

const MAX_ATTEMPTS = 30;

interface Plan {
  /** What was surveyed, and the ids from which all that it keeps was reached. */
  readonly state: RepositoryState;
  readonly tips: Buffer;
  readonly packs: Replacement | undefined;
  readonly released: readonly LfsRecord[];
}

/** Returns why it could not be done this time, if it could not. */
export async function prune(run: Run, repository: Repository): Promise<string | undefined> {
  const { services, policy, signal } = run;
  const state = await repository.manifest.refresh();
  const { manifest, refs } = state;
  const reading: Reading = { packs: services.packs, state, signal };
  const restorable = await loggedIds(run, state, ({ time }) => !hasPassed(policy.restoreWindowMs, time));
  const current = refs.ids;
  const tips = Buffer.concat([current, joinIds(restorable)]);

  const held = (await repository.manifest.lfsTable(state)).allHeld();
  const idle = held.filter(({ time }) => run.isPastGrace(time));
  const keepVersions = manifest.settings.lfs?.keepVersions ?? policy.keepVersions;
  const lfs = held.length > 0 ? { keepVersions, always: policy.releaseUnreferenced } : undefined;
  const surveyed = await runJob(reading, 'survey', { current, tips, lfs });
  const { pointed } = surveyed;
  // Once its pointer had gone, such an object would look like one whose commits are elsewhere, and stay for good.
  const waits = held.some(({ oid, time }) => pointed?.get(oid) === 'unreachable' && !run.isPastGrace(time));
  const garbage = waits ? undefined : surveyed.garbage;
  let released = idle.flatMap((record) => release(record, pointed, keepVersions, policy.releaseUnreferenced));

  if (!run.dryRun && (garbage || released.length > 0)) {
    const packs = garbage && (await repack(reading, garbage.from, tips));
    const committed = await commit(run, repository, { state, tips, packs, released });
    if (!committed) return 'it was being written to';
    released = committed;
  }
  run.count('unreachableObjects', garbage?.objects ?? 0, garbage?.bytes ?? 0);
  run.count('releasedLfsObjects', released.length, sizeOfAll(released));
  return waits ? 'history that has gone points to an LFS object that is in its grace period' : undefined;
}

/** An object that no commit has ever named is kept, unless asked otherwise: its commits may be on another host. */
function release(
  record: LfsRecord,
  pointed: Survey['pointed'],
  keepVersions: number | undefined,
  releaseUnreferenced: boolean,
): LfsRecord[] {
  const use = pointed?.get(record.oid) ?? (pointed && releaseUnreferenced ? 'unreachable' : 'needed');
  if (use === 'needed') return [];
  const collected = use === 'superseded' ? keepVersions : UNREFERENCED;
  return [{ ...record, collected, time: new Date().toISOString() }];
}

/**
 * Pushes since the survey may have counted on its garbage. So they are checked, and the prune is committed only if
 * nothing has changed since that check. Returns what was released, or undefined if nothing was done.
 */
async function commit(run: Run, repository: Repository, plan: Plan): Promise<LfsRecord[] | undefined> {
  const { tips, packs } = plan;
  const surveyed = plan.state.manifest;
  const surveyedTable = await repository.manifest.lfsTable(plan.state);
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const state = await repository.manifest.refresh();
    const { sequence, epoch } = state.manifest;
    const isMerged = surveyed.packs.length > 0 && placeOfRun(state.manifest.packs, surveyed.packs) !== 0;
    if (epoch !== surveyed.epoch || isMerged) return undefined;

    const newTips = joinIds(await loggedIds(run, state, () => true, surveyed.sequence));
    const { needsGarbage, needed } = await runJob(
      { packs: run.services.packs, state, signal: run.signal },
      'resurvey',
      {
        tips,
        newTips,
        firstNewPack: surveyed.packs.length,
        listsPointers: plan.released.length > 0,
      },
    );
    if (needsGarbage) return undefined;
    const table = await repository.manifest.lfsTable(state);
    const released = plan.released.filter(
      ({ oid }) => !needed.has(oid) && table.find(oid)?.time === surveyedTable.find(oid)?.time,
    );
    if (
      (await repository.transactions.commit({ upkeep: 'prune', sequence, packs, released })) !== 'check-again'
    ) {
      return released;
    }
  }
  return undefined;
}

/** What refs were set to or from, back to the first entry that is not `wanted`, as a restore reads them. */
async function loggedIds(
  { services }: Run,
  { manifest }: RepositoryState,
  wanted: (entry: LogEntry) => boolean,
  after = 0,
): Promise<Oid[]> {
  const oids = new Set<Oid | null>();
  for await (const entry of readRefLog(services.store, manifest, after)) {
    if (!wanted(entry)) break;
    for (const update of updatesIn(entry)) oids.add(update.old).add(update.new);
  }
  // A repository that was emptied may have taken the other object format since.
  return [...oids].flatMap((oid) => (oid?.length === 2 * idLength(manifest.objectFormat) ? oid : []));
}
