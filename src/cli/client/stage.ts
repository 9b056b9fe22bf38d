import { add } from '../../client/commands/add.js';
import { remove } from '../../client/commands/remove.js';
import { repositoryCommand } from './in-repository.js';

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
