// gc, fsck, export and migrate.
import type { Command } from 'commander';
import type { FsckReport } from '../maintenance/fsck/check.js';
import type { GcReport } from '../maintenance/gc/report.js';
import { parseName } from '../repo/name.js';
import { showBytes } from '../units.js';
import { cacheFlags, toggle } from './arguments.js';
import {
  AS_THE_SERVER,
  graceFlag,
  type PolicyFlags,
  policyOf,
  releaseFlag,
  restoreWindowFlag,
} from './gc-flags.js';
import { keepVersionsFlag } from './lfs-flags.js';
import { addOperatorCommand, type CacheFlags, reportProblems, withPacks } from './operator.js';
import { showProgress } from './progress.js';

interface GcFlags extends PolicyFlags, CacheFlags {
  readonly dryRun: boolean;
}

export function addMaintenanceCommands(program: Command): void {
  addOperatorCommand(program, {
    usage: 'gc',
    summary: 'Merge packs, and remove what is past its grace period',
    readOnly: ({ dryRun }: GcFlags) => dryRun,
    options: [
      toggle('--dry-run', 'only report what would be done', 'gc'),
      graceFlag(AS_THE_SERVER),
      restoreWindowFlag(AS_THE_SERVER),
      keepVersionsFlag(AS_THE_SERVER),
      releaseFlag(),
      ...cacheFlags(),
    ],
    run: (session, _, flags: GcFlags) =>
      withPacks(session, flags, async (services, { Journal, collectGarbage }) => {
        const journal = new Journal(services.store);
        const request = {
          policy: policyOf(flags, await journal.policy()),
          dryRun: flags.dryRun,
          signal: new AbortController().signal,
        };
        return reportProblems(await journal.noteRun(await collectGarbage(services, request)));
      }),
    show: showGc,
  });

  addOperatorCommand(program, {
    usage: 'fsck [repo]',
    summary: 'Check the packs, connectivity and LFS objects of one repository, or of all',
    readOnly: () => true,
    options: [toggle('--quick', "check each LFS object's size, and not its hash", 'fsck'), ...cacheFlags()],
    run: (session, [repo], flags: CacheFlags & { quick: boolean }) =>
      withPacks(session, flags, async (services, { checkStore }) => {
        const report = await checkStore(services, {
          only: repo ? parseName(repo) : undefined,
          quick: flags.quick,
        });
        if (report.damage.length > 0) process.exitCode = 1;
        return report;
      }),
    show: showFsck,
  });

  addOperatorCommand(program, {
    usage: 'export <repo> <folder>',
    summary: 'Write a bare repository, with its LFS objects, that stock git opens',
    readOnly: () => true,
    options: cacheFlags(),
    run: (session, [repo, folder], flags: CacheFlags) =>
      withPacks(session, flags, async (services, { exportRepository }) => {
        const repository = await session.jobs.openRepository(
          services,
          session.caller,
          parseName(repo),
          'read',
        );
        return reportProblems(await exportRepository(services, repository, folder));
      }),
    show: ({ path, refs, objects, lfsObjects, lfsBytes }) =>
      `${path}: refs: ${refs}; git objects: ${objects}; LFS objects: ${lfsObjects} (${showBytes(lfsBytes)})`,
  });

  addOperatorCommand(program, {
    usage: 'migrate <destination>',
    summary: 'Copy the whole store to a folder or s3://BUCKET/PREFIX; run again, it copies what is new',
    readOnly: () => true,
    async run({ jobs, records }, [location]) {
      const { migrateStore } = await import('./maintenance-jobs.js');
      const destination = await jobs.connect(location);
      const { progress, end } = showProgress();
      const migrated = await migrateStore(records.store, destination, progress('Copying')).finally(() => {
        end();
        destination.close();
      });
      return reportProblems({ destination: destination.location, ...migrated });
    },
    show: ({ destination, copied, copiedBytes, unchanged, removed }) =>
      `${destination}: files copied: ${copied} (${showBytes(copiedBytes)}); unchanged: ${unchanged}; removed: ${removed}`,
  });
}

const GC_LABELS: Record<keyof GcReport['amounts'], string> = {
  mergedPacks: 'Packs merged',
  unreachableObjects: 'Unreachable objects dropped',
  releasedLfsObjects: 'LFS objects released',
  unusedFiles: 'Retired and orphaned files deleted',
  repositories: 'Deleted repositories removed',
  lfsObjects: 'LFS objects deleted',
  uploads: 'Abandoned uploads deleted',
  xorbs: 'Xorbs deleted',
};

function showGc({ dryRun, amounts, notes }: GcReport): string {
  const lines = Object.entries(GC_LABELS).map(([kind, label]) => {
    const { count, bytes } = amounts[kind as keyof typeof GC_LABELS];
    return `${`${label}:`.padEnd(36)}${count}${bytes > 0 ? ` (${showBytes(bytes)})` : ''}`;
  });
  return [
    ...(dryRun ? ['A dry run, in which nothing was changed. gc would report:'] : []),
    ...lines,
    ...notes.map((note) => `note: ${note}`),
  ].join('\n');
}

function showFsck({ repositories, packs, lfsObjects, damage, warnings }: FsckReport): string {
  const verdict = damage.length > 0 ? `faults: ${damage.length}` : 'nothing is damaged';
  return [
    ...warnings.map((text) => `warning: ${text}`),
    ...damage.map((text) => `damaged: ${text}`),
    `Repositories: ${repositories}; packs: ${packs}; sound LFS objects: ${lfsObjects}; ${verdict}`,
  ].join('\n');
}
