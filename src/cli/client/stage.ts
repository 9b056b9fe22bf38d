import { add } from '../../client/commands/add.js';
import { remove } from '../../client/commands/remove.js';
import { unstage } from '../../client/commands/reset.js';
import { Refusal } from '../../client/context.js';
import { namesCommits } from '../../client/repository/revision.js';
import { letterOf } from '../../git/diff/changes.js';
import { repositoryCommand, splitArguments } from './in-repository.js';

export const addCommand = repositoryCommand({
  usage: ['add [<options>] [--] <path>...'],
  flags: {
    '-A, --all': 'with no path, the whole work tree',
    '-u, --update': 'only tracked files',
    '-f, --force': 'ignored files too',
    '-N, --intent-to-add': 'only note that the files will be added',
    '--renormalize': 'read tracked files again, after a change to attributes',
    '-n, --dry-run': 'only say what would be done',
    '-v, --verbose': 'name each file',
  },
  async run(repository, { flags, args, out }) {
    if (args.length === 0 && !flags.all && !flags.update)
      return out.warn('Nothing specified, nothing added.\n');
    await add(repository, {
      ...flags,
      paths: args,
      intentToAdd: flags['intent-to-add'],
      dryRun: flags['dry-run'],
      onChange: (verb, path) => (flags.verbose || flags['dry-run']) && out.write(`${verb} '${path}'\n`),
    });
  },
});

export const resetCommand = repositoryCommand({
  usage: ['reset [-q] [HEAD] [--] [<path>...]'],
  flags: {
    '-q, --quiet': 'print only errors',
    '--hard': 'refused: gitpail switch --discard-changes drops changes',
    '--soft': 'refused: git reset moves a branch',
  },
  async run(repository, call) {
    const { flags, out } = call;
    const { revisions, paths } = splitArguments(
      call,
      (text) => text === 'HEAD' || namesCommits(repository, text),
    );
    if (flags.hard || flags.soft || revisions.some((revision) => revision !== 'HEAD')) {
      throw new Refusal(
        'gitpail reset only unstages. To drop changes, run gitpail switch --discard-changes BRANCH; to move a branch, use git',
      );
    }
    const lines = (await unstage(repository, paths)).map((change) => `${letterOf(change)}\t${change.path}\n`);
    if (lines.length > 0) out.say(`Unstaged changes after reset:\n${lines.join('')}`);
  },
});

export const rmCommand = repositoryCommand({
  usage: ['rm [<options>] [--] <path>...'],
  flags: {
    '--cached': 'leave the files in the work tree',
    '-r': 'whole folders',
    '-f, --force': 'even if changes would be lost',
    '-n, --dry-run': 'only say what would be done',
    '--ignore-unmatch': 'do not fail if nothing matches',
    '-q, --quiet': 'print only errors',
  },
  async run(repository, { flags, args, out }) {
    const options = { recursive: flags.r, dryRun: flags['dry-run'], ignoreUnmatch: flags['ignore-unmatch'] };
    for (const path of await remove(repository, { ...flags, ...options, paths: args }))
      out.say(`rm '${path}'\n`);
  },
});
