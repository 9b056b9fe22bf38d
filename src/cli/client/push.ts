import { push } from '../../client/commands/push.js';
import { isRejected } from '../../client/remote/ref-update.js';
import { repositoryCommand } from './in-repository.js';
import { formatPushed } from './ref-updates.js';
import { describeTracking } from './wording.js';

export const pushCommand = repositoryCommand({
  usage: ['push [<options>] [<remote or URL> [<refspec>...]]'],
  flags: {
    '-u, --set-upstream': 'make each pushed branch follow its copy',
    '--force-with-lease[=<ref>[:<expected>]]...': 'overwrite a ref only if it is as it was last seen',
    '-f, --force': 'overwrite whatever is there',
    '--all': 'every branch',
    '--tags': 'every tag',
    '--follow-tags': 'also the annotated tags of what is pushed',
    '-d, --delete': 'delete the refs that are named',
    '--atomic': 'all refs or none',
    '-o, --push-option <text>...': 'pass this to the server',
    '-n, --dry-run': 'only say what would be done',
    '--no-verify': 'do not warn that hooks are not run',
    '-q, --quiet': 'print only errors',
  },
  async run(repository, { flags, args: [remote, ...refspecs], out }) {
    if (!flags['no-verify']) repository.warnOfHooks('pre-push');
    const results = push(repository, {
      ...flags,
      remote,
      refspecs,
      setUpstream: flags['set-upstream'],
      leases: flags['force-with-lease'],
      followTags: flags['follow-tags'],
      pushOptions: flags['push-option'],
      dryRun: flags['dry-run'],
    });
    let code = 0;
    for await (const { address, updates, upstreams } of results) {
      const shown = updates.filter(({ result }) => result !== 'up-to-date');
      const hasFailed = updates.some(isRejected);
      if (shown.length === 0) out.note('Everything up-to-date\n');
      else if (hasFailed || !flags.quiet) out.warn(`To ${address}\n${formatPushed(repository, shown)}`);
      for (const [branch, upstream] of upstreams) out.say(describeTracking(branch, upstream));
      if (hasFailed) out.warn(`error: failed to push some refs to '${address}'\n`);
      if (hasFailed) code = 1;
    }
    return code;
  },
});
