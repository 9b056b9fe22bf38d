import { commit, NothingToCommit } from '../../client/commands/commit.js';
import { diffOfTrees } from '../../client/commands/diff.js';
import { status } from '../../client/commands/status.js';
import { dateForms } from '../../git/dates.js';
import { printChanges } from './changes.js';
import { MESSAGE_FLAGS, messageIn, repositoryCommand } from './in-repository.js';
import { formatLongStatus } from './status.js';
import { describeCommit } from './wording.js';

export const commitCommand = repositoryCommand({
  usage: ['commit [<options>] -m <text> [--] [<path>...]'],
  flags: {
    ...MESSAGE_FLAGS,
    '-a, --all': 'stage the changes to tracked files first',
    '--amend': 'replace the last commit',
    '--no-edit': 'as always',
    '--reset-author': 'in an amendment, become the author',
    '--allow-empty': 'even if nothing has changed',
    '--author <name <email>>': 'in place of user.name and user.email',
    '--date <date>': "the author's date",
    '-s, --signoff': 'add a Signed-off-by line',
    '--no-gpg-sign': 'go ahead, though commit.gpgSign is set',
    '-n, --no-verify': 'do not warn that hooks are not run',
    '-q, --quiet': 'print only errors',
  },
  async run(repository, call) {
    const { flags, args, out } = call;
    const made = await commit(repository, {
      ...flags,
      message: await messageIn(call),
      paths: args,
      resetAuthor: flags['reset-author'],
      allowEmpty: flags['allow-empty'],
      signOff: flags.signoff,
      noSign: flags['no-gpg-sign'],
    }).catch((error) => {
      if (!(error instanceof NothingToCommit)) throw error;
    });
    if (!made) {
      out.write(formatLongStatus(repository, await status(repository), 'Initial commit'));
      return 1;
    }
    if (!flags['no-verify']) repository.warnOfHooks('pre-commit', 'commit-msg');
    if (flags.quiet) return 0;

    const { author, committer, tree } = made.commit;
    const [parent, otherParent] = repository.history.commit(made.oid).parents;
    const place =
      (repository.head.branch ?? 'detached HEAD') + (parent || flags.amend ? '' : ' (root-commit)');
    out.write(`[${place} ${describeCommit(repository, made.oid).replace(' ', '] ')}\n`);
    if (author.name !== committer.name || author.email !== committer.email)
      out.write(` Author: ${author.name} <${author.email}>\n`);
    if (flags.date || (flags.amend && !flags['reset-author']))
      out.write(` Date: ${dateForms(author).default}\n`);
    if (otherParent || (parent && !repository.objects.has(parent))) return 0;
    await printChanges(repository, out, diffOfTrees(repository)(repository.treeOf(parent), tree), {
      shortstat: true,
      summary: true,
    });
    return 0;
  },
});
