import {
  createBranch,
  deleteBranch,
  renameBranch,
  standingOf,
  trackBranch,
  untrackBranch,
} from '../../client/commands/branch.js';
import { shortName } from '../../client/remote/refspec.js';
import type { Repository } from '../../client/repository/repository.js';
import { GitpailError } from '../../errors.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import { BRANCH_PREFIX } from '../../git/ref-name.js';
import { type Call, either, requireArguments } from './command.js';
import { forEachName, matcherOf, repositoryCommand } from './in-repository.js';
import { describeCommit, describeDetached, describeTracking, summarizeStanding } from './wording.js';

const FLAGS = {
  '-l, --list': 'list the branches that match',
  '-r, --remotes': "list the remotes' branches",
  '-a, --all': 'list both',
  '-v, --verbose': 'with their commits; -vv adds their upstreams',
  '--show-upstreams': 'as -vv',
  '--show-current': "print the current branch's name",
  '-f, --force': 'move a branch that exists; with -d or -m, as -D or -M',
  '-t, --track': 'make the start the upstream',
  '--no-track': "do not, though it is a remote's branch",
  '-d, --delete': 'delete a branch that has been merged',
  '-D': 'delete any branch',
  '-m, --move': 'rename',
  '-M': 'rename, even over another',
  '-u, --set-upstream-to <branch>': 'set the upstream',
  '--unset-upstream': 'forget the upstream',
  '-q, --quiet': 'print only errors',
} as const;

export const branchCommand = repositoryCommand({
  usage: [
    'branch [-r | -a] [-v] [--list <pattern>...]',
    'branch [-f] <name> [<start>]',
    'branch (-d | -D) <name>...',
    'branch (-m | -M) [<old>] <new>',
    'branch (-u <upstream> | --unset-upstream) [<name>]',
  ],
  flags: FLAGS,
  respell: (arg) => (/^-[ar]?vv[ar]?$/.test(arg) ? [arg, '--show-upstreams'] : arg),
  async run(repository, call) {
    const { flags, args, out } = call;
    const { branch } = repository.head;
    const orCurrent = (name: ByteString | undefined) => {
      const chosen = name ?? branch;
      if (chosen === undefined) throw new GitpailError('bad-request', 'HEAD is detached: name a branch');
      return chosen;
    };
    const [first, second] = args;
    if (flags.delete || flags.D) {
      if (flags.remotes || flags.all)
        throw new GitpailError('bad-request', "gitpail fetch --prune deletes a remote's stale branches");
      return forEachName(call, (name) => {
        const oid = deleteBranch(repository, name, flags.D ?? flags.force);
        out.say(`Deleted branch ${name} (was ${repository.abbreviate(oid)}).\n`);
      });
    }
    if (flags['show-current']) out.write(branch ? `${branch}\n` : '');
    else if (flags.move || flags.M) {
      requireArguments(args, 1, 2);
      renameBranch(repository, orCurrent(second && first), second ?? first ?? '', flags.M ?? flags.force);
    } else if (flags['set-upstream-to'] !== undefined) {
      out.say(
        describeTracking(
          orCurrent(first),
          trackBranch(repository, orCurrent(first), flags['set-upstream-to']),
        ),
      );
    } else if (flags['unset-upstream']) untrackBranch(repository, orCurrent(first));
    else if (first === undefined || flags.list || flags.remotes || flags.all) list(repository, call);
    else {
      requireArguments(args, 1, 2);
      const track = either(flags.track, flags['no-track']);
      const upstream = createBranch(repository, { name: first, start: second, force: flags.force, track });
      if (upstream) out.say(describeTracking(first, upstream));
    }
    return 0;
  },
});

function list(repository: Repository, { flags, args, out }: Call<typeof FLAGS>): void {
  const { refs, head } = repository;
  const matches = matcherOf(args);
  const prefixes = [
    ...(flags.remotes && !flags.all ? [] : [BRANCH_PREFIX]),
    ...(flags.remotes || flags.all ? ['refs/remotes/'] : []),
  ];
  const rows = prefixes
    .flatMap((prefix) => [...refs.list(prefix)])
    .filter(([ref]) => matches(shortName(ref)))
    .map(([ref, oid]) => ({
      ref,
      oid,
      name: flags.all ? ref.replace(/^refs\/(heads\/)?/, '') : shortName(ref),
    }));
  if (!head.ref && head.oid && prefixes.includes(BRANCH_PREFIX) && matches('HEAD')) {
    rows.unshift({ ref: 'HEAD', oid: head.oid, name: `(${describeDetached(repository) ?? 'no branch'})` });
  }
  const checkedOut = repository.checkedOut();
  const width = Math.max(...rows.map(({ name }) => toText(name).length));
  const showsUpstreams = flags['show-upstreams'];

  for (const { ref, oid, name } of rows) {
    const mark = ref === (head.ref ?? 'HEAD') ? '*' : checkedOut.has(ref) ? '+' : ' ';
    const target = ref !== 'HEAD' && refs.targetOf(ref);
    const isVerbose = flags.verbose || showsUpstreams;
    out.write(`${mark} ${name}${isVerbose ? ' '.repeat(width - toText(name).length) : ''}`);
    if (target) out.write(` -> ${shortName(target)}`);
    else if (isVerbose) {
      const standing = ref.startsWith(BRANCH_PREFIX) ? standingOf(repository, shortName(ref)) : undefined;
      const note =
        standing &&
        [showsUpstreams && standing.upstream, summarizeStanding(standing)].filter(Boolean).join(': ');
      out.write(` ${describeCommit(repository, oid).replace(' ', () => (note ? ` [${note}] ` : ' '))}`);
    }
    out.write('\n');
  }
}
