// What the operator's commands share. Whoever can reach the store is trusted as the user `admin`.
import { Command, type Option } from 'commander';
import { INSPECTOR, type SignedIn } from '../accounts/caller.js';
import type { Page, PageRequest } from '../accounts/page.js';
import type { Limits } from '../limits.js';
import type { Packs } from '../repo/packs.js';
import type { Records } from '../server/records.js';
import { storeFlag, toggle } from './arguments.js';
import { formatTable } from './table.js';

/** The jobs are loaded only when one runs, so that `gitpail --help` starts without them. */
export type Jobs = typeof import('./jobs.js');

export interface Session {
  readonly jobs: Jobs;
  readonly records: Records;
  readonly caller: SignedIn;
}

export interface OperatorCommand<Flags, Result> {
  /** Its name and arguments, as Commander reads them: `add <name>`. */
  readonly usage: string;
  readonly summary: string;
  readonly options?: Option[];
  /** Whether it makes sense on a store that does not exist yet. */
  readonly mayCreateStore?: boolean;
  /** Whether it writes nothing. It then needs no account, and so works on a store whose accounts are damaged. */
  readonly readOnly?: (flags: Flags) => boolean;
  readonly run: (session: Session, args: [string, string, string], flags: Flags) => Promise<Result>;
  /** For people. By default a table of the result, or nothing if there is none. */
  readonly show?: (result: Result) => string;
}

export function addOperatorCommand<Flags extends object, Result>(
  parent: Command,
  command: OperatorCommand<Flags, Result>,
): void {
  const { usage, summary, options = [], mayCreateStore = false, run, show = formatTable } = command;
  const child = parent.command(usage).description(summary);
  for (const option of [...options, storeFlag(), toggle('--json', 'print the result as JSON')]) {
    child.addOption(option);
  }

  child.action(async () => {
    const flags = child.opts<Flags & { store: string; json: boolean; defaultQuota?: number }>();
    const jobs = await import('./jobs.js');
    const readOnly = command.readOnly?.(flags) ?? false;
    const store = await jobs.openStore(flags.store, {
      mustExist: !mayCreateStore,
      readOnly,
      onCreate: ({ location }) => process.stderr.write(`Created a new store at ${location}\n`),
    });
    try {
      const records = jobs.openRecords(store, { defaultQuota: flags.defaultQuota });
      const caller = readOnly
        ? INSPECTOR
        : jobs.withoutLimits(await jobs.ensureAdmin(records.directory), 'operator');
      const [first = '', second = '', third = ''] = child.args;
      const result = await run({ jobs, records, caller }, [first, second, third], flags);
      const text = flags.json ? JSON.stringify(result ?? {}, undefined, 2) : show(result);
      if (text) process.stdout.write(`${text}\n`);
    } finally {
      store.close();
    }
  });
}

export interface CacheFlags {
  readonly cache: string;
  readonly cacheSize: number;
  readonly limits?: Limits;
}

/** For a command that works on objects. */
export async function withPacks<T>(
  { records }: Session,
  flags: CacheFlags,
  work: (services: Records & { packs: Packs }, jobs: typeof import('./maintenance-jobs.js')) => Promise<T>,
): Promise<T> {
  const jobs = await import('./maintenance-jobs.js');
  const { packs, close } = await jobs.openPacks(records.store, flags);
  return work({ ...records, packs }, jobs).finally(close);
}

/** For a command that goes on past some failures. */
export function reportProblems<Result extends { readonly problems: readonly string[] }>(
  result: Result,
): Result {
  for (const problem of result.problems) process.stderr.write(`error: ${problem}\n`);
  if (result.problems.length > 0) process.exitCode = 1;
  return result;
}

export function commandGroup(name: string, summary: string): Command {
  return new Command(name).description(summary);
}

export async function allPages<Item>(list: (page: PageRequest) => Promise<Page<Item>>): Promise<Item[]> {
  const items: Item[] = [];
  for (let cursor: string | undefined = ''; cursor !== undefined; ) {
    const page: Page<Item> = await list({ cursor, limit: 10_000 });
    items.push(...page.items);
    cursor = page.next;
  }
  return items;
}
