import { type Command, InvalidArgumentError } from 'commander';
import { GitpailError } from '../errors.js';
import { parseName } from '../repo/name.js';
import { parseMoment, parsePeriod } from '../times.js';
import { cacheFlags, collect, flag, parseCount, toggle } from './arguments.js';
import { AS_THE_SERVER, restoreWindowFlag } from './gc-flags.js';
import { addOperatorCommand, type CacheFlags, withPacks } from './operator.js';
import { formatTable } from './table.js';

interface RestoreFlags extends CacheFlags {
  readonly at?: Date;
  readonly before?: number;
  readonly ref?: string[];
  readonly dryRun: boolean;
  readonly restoreWindow?: number;
}

const refFlag = (group: string) =>
  flag('--ref <name>', 'only this branch, tag or ref; may be repeated', group).argParser(collect);

export function addRestoreCommands(program: Command): void {
  addOperatorCommand(program, {
    usage: 'ref-log <repo>',
    summary: "List the changes to a repository's refs, newest first",
    readOnly: () => true,
    options: [
      refFlag('ref-log'),
      flag('--limit <count>', 'how many', 'ref-log').argParser(parseCount).default(50),
    ],
    async run({ jobs, records, caller }, [repo], { ref = [], limit }: { ref?: string[]; limit: number }) {
      const { listRefLog } = await import('./maintenance-jobs.js');
      const { manifest } = await jobs.openRepository(records, caller, parseName(repo), 'write');
      return (await listRefLog(records.store, manifest.state.manifest, { cursor: '', limit, refs: ref }))
        .items;
    },
    show: (entries) =>
      formatTable(
        entries.flatMap(({ updates, ...entry }) => updates.map((update) => ({ ...entry, ...update }))),
      ),
  });

  addOperatorCommand(program, {
    usage: 'restore <repo>',
    summary: 'Put the refs back as they stood at some time',
    readOnly: ({ dryRun }: RestoreFlags) => dryRun,
    options: [
      flag(
        '--at <time>',
        'a time such as 2030-01-31T14:05:00Z, or how long ago, such as 2h',
        'restore',
      ).argParser(parsePast),
      flag('--before <sequence>', 'in place of a time: the first entry of the ref log to undo', 'restore')
        .argParser(parseSequence)
        .conflicts('at'),
      refFlag('restore'),
      toggle('--dry-run', 'only show what would change', 'restore'),
      restoreWindowFlag(AS_THE_SERVER),
      ...cacheFlags(),
    ],
    run(session, [repo], flags: RestoreFlags) {
      const { at, before, ref: refs = [], dryRun } = flags;
      const to = at ? { at } : before && { before };
      if (!to)
        throw new GitpailError(
          'bad-request',
          'say when with --at TIME or --before SEQUENCE; gitpail ref-log lists both',
        );
      return withPacks(session, flags, async (services, { Journal, openToWrite, restoreRefs }) => {
        const { store, packs } = services;
        const windowMs = flags.restoreWindow ?? (await new Journal(store).policy()).restoreWindowMs;
        const target = await openToWrite(services, async () => session.caller, parseName(repo));
        const writing = { packs, target, signal: new AbortController().signal };
        return { dryRun, ...(await restoreRefs(store, writing, { to, refs, dryRun, windowMs })) };
      });
    },
    show({ dryRun, updates }) {
      if (updates.length === 0) return 'The refs are as they were then.';
      return `${formatTable(updates)}${dryRun ? '\nThat was a dry run, and nothing was changed.' : ''}`;
    },
  });
}

function parsePast(text: string): Date {
  const ago = parsePeriod(text.replace(/ ?ago$/, ''));
  const time = ago === undefined ? parseMoment(text) : new Date(Date.now() - ago);
  if (time) return time;
  throw new InvalidArgumentError(
    'Write a time such as 2030-01-31T14:05:00Z, or how long ago, such as 90m, 2h or 3d.',
  );
}

function parseSequence(text: string): number {
  if (/^[1-9]\d{0,14}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Write a sequence number, as gitpail ref-log shows them.');
}
