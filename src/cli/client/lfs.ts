import { fetchLfs, isStillPointer, listLfsFiles, pullLfs } from '../../client/commands/lfs.js';
import { listLfsPatterns, trackInLfs, untrackInLfs } from '../../client/commands/lfs-track.js';
import { remoteOf } from '../../client/remote/remotes.js';
import { Repository } from '../../client/repository/repository.js';
import { WorkTree } from '../../client/worktree/work-tree.js';
import { showBytes } from '../../units.js';
import { type Call, choiceOf, command, requireArguments } from './command.js';
import { fromHere } from './in-repository.js';

const FLAGS = {
  '-l, --long': 'ls-files: whole hashes',
  '-s, --size': 'ls-files: sizes too',
  '-n, --name-only': 'ls-files: only paths',
  '-I, --include <patterns>': 'pull: only these paths, with commas between them',
  '--all': "fetch: the objects of every ref's whole history",
} as const;

type Verb = (repository: Repository, call: Call<typeof FLAGS>) => Promise<void>;

const VERBS = {
  async track(repository, { args, out }) {
    if (args.length === 0) {
      const lines = listLfsPatterns(repository).map(({ pattern, file }) => `    ${pattern} (${file})\n`);
      return out.write(lines.length > 0 ? `Listing tracked patterns\n${lines.join('')}` : '');
    }
    const added = await trackInLfs(repository, args);
    for (const pattern of args)
      out.write(added.includes(pattern) ? `Tracking "${pattern}"\n` : `"${pattern}" already supported\n`);
  },
  async untrack(repository, { args, out }) {
    requireArguments(args, 1, Infinity);
    for (const pattern of await untrackInLfs(repository, args)) out.write(`Untracking "${pattern}"\n`);
  },
  async 'ls-files'(repository, { flags, args, out }) {
    requireArguments(args, 0);
    const tree = new WorkTree(repository);
    for (const file of listLfsFiles(tree)) {
      const mark = tree.lstat(file.path)?.size === file.size && !isStillPointer(tree, file) ? '*' : '-';
      const start = flags['name-only'] ? '' : `${file.oid.slice(0, flags.long ? undefined : 10)} ${mark} `;
      out.write(
        `${start}${fromHere(repository, file.path)}${flags.size ? ` (${showBytes(file.size)})` : ''}\n`,
      );
    }
  },
  pull: (repository, call) => pullLfs(repository, originOf(repository, call), call.flags.include?.split(',')),
  fetch: (repository, call) => fetchLfs(repository, originOf(repository, call), call.flags.all),
} satisfies Record<string, Verb>;

export const lfsCommand = command({
  usage: [
    'lfs track [<pattern>...]',
    'lfs untrack <pattern>...',
    'lfs ls-files [-l] [-s] [-n]',
    'lfs pull [-I <patterns>] [<remote>]',
    'lfs fetch [--all] [<remote>]',
  ],
  flags: FLAGS,
  async run(call) {
    const { args, cwd, context, out } = call;
    requireArguments(args, 1, Infinity);
    if (args[0] === 'install') return out.write('LFS is built into gitpail: there is nothing to install.\n');
    const verb: Verb = VERBS[choiceOf(args[0], Object.keys(VERBS) as (keyof typeof VERBS)[]) ?? 'track'];
    await Repository.find(cwd, context).use((repository) =>
      verb(repository, { ...call, args: args.slice(1) }),
    );
  },
});

function originOf({ settings }: Repository, { args }: Call<typeof FLAGS>) {
  requireArguments(args, 0, 1);
  return { remote: args[0] ? remoteOf(settings, args[0]) : undefined };
}
