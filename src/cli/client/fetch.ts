import { diffOfTrees } from '../../client/commands/diff.js';
import { type Fetched, fetch } from '../../client/commands/fetch.js';
import { fastForward } from '../../client/commands/pull.js';
import { Refusal } from '../../client/context.js';
import { isRejected } from '../../client/remote/ref-update.js';
import { remoteNames } from '../../client/remote/remotes.js';
import type { Repository } from '../../client/repository/repository.js';
import type { ByteString } from '../../git/byte-string.js';
import { printChanges } from './changes.js';
import { type Call, countOf, either, requireArguments } from './command.js';
import { repositoryCommand } from './in-repository.js';
import { formatFetched } from './ref-updates.js';

const FLAGS = {
  '-p, --prune': 'delete the copies of branches that the remote no longer has',
  '-t, --tags': 'every tag',
  '--no-tags': 'no tags',
  '--depth <count>': 'only so many commits from each tip',
  '--unshallow': 'all the history that a shallow clone lacks',
  '-f, --force': 'overwrite refs that are no fast-forward',
  '-q, --quiet': 'print only errors',
} as const;

export const fetchCommand = repositoryCommand({
  usage: ['fetch [<options>] [<remote> [<refspec>...]]'],
  flags: { '--all': 'from every remote', ...FLAGS },
  async run(repository, call) {
    const { flags, args, out } = call;
    if (flags.all) requireArguments(args, 0);
    const remotes = flags.all ? remoteNames(repository.settings) : [args[0]];
    let code = 0;
    for (const remote of remotes) {
      if (remotes.length > 1) out.say(`Fetching ${remote}\n`);
      if ((await fetchAndReport(repository, call, remote)).updates.some(isRejected)) code = 1;
    }
    return code;
  },
});

export const pullCommand = repositoryCommand({
  usage: ['pull [<options>] [<remote> [<branch>]]'],
  flags: {
    '--ff-only': 'as always',
    '--no-rebase': 'as always',
    '-r, --rebase[=<how>]': 'refused: use git',
    '--no-ff': 'refused: use git',
    ...FLAGS,
  },
  async run(repository, call) {
    const { flags, args, out } = call;
    if (flags['no-ff'] || (flags.rebase ?? 'false') !== 'false') {
      throw new Refusal('gitpail only fast-forwards: to merge or rebase, use git');
    }
    const { from, to } = await fastForward(repository, await fetchAndReport(repository, call, args[0]));
    if (!from || flags.quiet) return;
    if (from === to) return out.write('Already up to date.\n');
    out.write(`Updating ${repository.abbreviate(from)}..${repository.abbreviate(to)}\nFast-forward\n`);
    const diff = diffOfTrees(repository)(repository.treeOf(from), repository.treeOf(to));
    await printChanges(repository, out, diff, { stat: true, summary: true });
  },
});

async function fetchAndReport(
  repository: Repository,
  { flags, args, out }: Call<typeof FLAGS>,
  remote: ByteString | undefined,
): Promise<Fetched> {
  const fetched = await fetch(repository, {
    ...flags,
    remote,
    refspecs: args.slice(1),
    depth: countOf(flags.depth, 1),
    tags: either(flags.tags, flags['no-tags']),
  });
  const shown = fetched.updates.filter((update) =>
    flags.quiet ? isRejected(update) : update.result !== 'up-to-date',
  );
  if (shown.length > 0) out.warn(`From ${fetched.address}\n${formatFetched(repository, shown)}`);
  return fetched;
}
