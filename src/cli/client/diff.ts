import { diff } from '../../client/commands/diff.js';
import { namesCommits } from '../../client/repository/revision.js';
import { CHANGE_FLAGS, printChanges, showsStats } from './changes.js';
import { repositoryCommand, splitArguments } from './in-repository.js';

export const diffCommand = repositoryCommand({
  usage: [
    'diff [<options>] [--cached] [<commit>] [--] [<path>...]',
    'diff [<options>] <commit> <commit> [--] [<path>...]',
  ],
  flags: {
    '--cached': 'what is staged',
    '--staged': 'the same',
    ...CHANGE_FLAGS,
    '--exit-code': 'exit with 1 if anything differs',
    '--quiet': 'only that',
  },
  async run(repository, call) {
    const { flags, out } = call;
    const result = await diff(repository, {
      ...splitArguments(call, (text) => namesCommits(repository, text)),
      cached: flags.cached ?? flags.staged,
      renames: !flags['no-renames'],
    });
    if (!flags.quiet)
      await printChanges(repository, out, result, showsStats(flags) ? flags : { ...flags, patch: true });
    return (flags.quiet || flags['exit-code']) && result.changes.length > 0 ? 1 : 0;
  },
});
