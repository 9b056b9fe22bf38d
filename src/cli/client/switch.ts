import { standingOf } from '../../client/commands/branch.js';
import { diff } from '../../client/commands/diff.js';
import { switchTo } from '../../client/commands/switch.js';
import { printChanges } from './changes.js';
import { either, requireArguments } from './command.js';
import { repositoryCommand } from './in-repository.js';
import { describeCommit, describeStanding, describeTracking } from './wording.js';

export const switchCommand = repositoryCommand({
  usage: [
    'switch [<options>] <branch>',
    'switch [<options>] -c <name> [<start>]',
    'switch [<options>] --detach [<commit>]',
  ],
  flags: {
    '-c, --create <name>': 'make a branch',
    '-C, --force-create <name>': 'make it, or move it',
    '-d, --detach': 'go to a commit, on no branch',
    '-t, --track': 'make the start the upstream',
    '--no-track': "do not, though it is a remote's branch",
    '--discard-changes': 'throw away the changes to tracked files',
    '-f, --force': 'the same',
    '-q, --quiet': 'print only errors',
  },
  async run(repository, { flags, args, out }) {
    requireArguments(args, 0, 1);
    const before = repository.head;
    const create = flags['force-create'] ?? flags.create;
    const { ref, oid, made } = await switchTo(repository, {
      target: args[0],
      create,
      reset: flags['force-create'] !== undefined,
      track: either(flags.track, flags['no-track']),
      detach: flags.detach,
      discardChanges: flags['discard-changes'] ?? flags.force,
    });
    if (flags.quiet) return;

    if (oid && (args.length > 0 || create === undefined)) {
      await printChanges(repository, out, await diff(repository, { revisions: [oid], renames: false }), {
        'name-status': true,
      });
    }
    if (!before.ref && before.oid && before.oid !== oid) {
      const { history, refs } = repository;
      const left = history.range(
        [before.oid],
        history.commitsAmong([...refs.list().values(), oid ?? before.oid]),
      ).size;
      const position = describeCommit(repository, before.oid);
      out.warn(
        left > 0
          ? `Warning: you are leaving ${position} behind, on no branch\n`
          : `Previous HEAD position was ${position}\n`,
      );
    }
    const { branch } = repository.head;
    if (!branch) return out.warn(`HEAD is now at ${describeCommit(repository, oid ?? '')}\n`);
    if (made?.upstream) out.write(describeTracking(branch, made.upstream));
    const news = made ? (made.existed ? 'and reset branch' : 'a new branch') : 'branch';
    out.warn(
      `${ref !== before.ref || made?.existed === false ? `Switched to ${news}` : made ? 'Reset branch' : 'Already on'} '${branch}'\n`,
    );
    const standing = made?.existed !== false && standingOf(repository, branch);
    if (standing) out.write(describeStanding(standing));
  },
});
