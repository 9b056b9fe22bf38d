// What the operator's commands share. Whoever can reach the store is trusted as the user `admin`.
import { Command, type Option } from 'commander';
import type { SignedIn } from '../accounts/caller.js';
import type { Page, PageRequest } from '../accounts/page.js';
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
    const store = await jobs.openStore(flags.store, {
      mustExist: !mayCreateStore,
      onCreate: ({ location }) => process.stderr.write(`Created a new store at ${location}\n`),
    });
    try {
      const records = jobs.openRecords(store, { defaultQuota: flags.defaultQuota });
      const caller = jobs.withoutLimits(await jobs.ensureAdmin(records.directory), 'operator');
      const [first = '', second = '', third = ''] = child.args;
      const result = await run({ jobs, records, caller }, [first, second, third], flags);
      const text = flags.json ? JSON.stringify(result ?? {}, undefined, 2) : show(result);
      if (text) process.stdout.write(`${text}\n`);
    } finally {
      store.close();
    }
  });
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
