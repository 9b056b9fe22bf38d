import { Refusal } from '../../client/context.js';
import { unstagedChanges } from '../../client/worktree/compare.js';
import { findUntracked } from '../../client/worktree/untracked.js';
import { WorkTree } from '../../client/worktree/work-tree.js';
import { messageOf } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { showMode } from '../../git/diff/patch.js';
import { UsageError } from './command.js';
import { fromHere, repositoryCommand } from './in-repository.js';
import { quoterOf } from './wording.js';

export const lsFilesCommand = repositoryCommand({
  usage: ['ls-files [<options>] [--] [<path>...]'],
  flags: {
    '-c, --cached': 'the files of the index, as by default',
    '-s, --stage': 'with their modes, ids and stages',
    '-u, --unmerged': 'only those in conflict',
    '-m, --modified': 'those that have changed',
    '-d, --deleted': 'those that have gone',
    '-o, --others': 'untracked files',
    '--exclude-standard': 'but not ignored ones',
    '-i, --ignored': 'or only those',
    '--full-name': 'paths from the top of the work tree',
    '--error-unmatch': 'exit with 1 if a path matches nothing',
    '-z': 'end each path with NUL',
  },
  async run(repository, { flags, args, out }) {
    const pathspec = repository.pathspecOf(args.length > 0 ? args : ['.']);
    const tree = new WorkTree(repository);
    const quote = quoterOf(repository);
    function print(path: ByteString, start = ''): void {
      const shown = flags['full-name'] ? path : fromHere(repository, path);
      out.write(start + (flags.z ? `${shown}\0` : `${quote(shown)}\n`));
    }

    if (flags.others) {
      const ignored = flags.ignored ? 'listed' : flags['exclude-standard'] ? 'left-out' : 'included';
      const found = findUntracked(tree, { pathspec, collapses: false, ignored });
      for (const path of flags.ignored ? found.ignored : found.untracked) print(path);
    } else if (flags.ignored) throw new UsageError('--ignored needs --others');
    const showsStages = flags.stage || flags.unmerged;
    const showsAll = flags.cached || showsStages || !(flags.others || flags.modified || flags.deleted);
    const changes = flags.modified || flags.deleted ? await unstagedChanges(tree, pathspec) : [];
    const changed = new Map(changes.map((change) => [change.path, change]));
    for (const { path, mode, oid, stage } of tree.index.entries.filter((entry) =>
      pathspec.matches(entry.path),
    )) {
      const change = changed.get(path);
      const reasons = [
        showsAll && (stage > 0 || !flags.unmerged),
        flags.deleted && change && !change.after,
        flags.modified && (change || stage > 0),
      ];
      for (const _ of reasons.filter(Boolean))
        print(path, showsStages ? `${showMode(mode)} ${oid} ${stage}\t` : '');
    }
    try {
      if (flags['error-unmatch']) pathspec.requireAllUsed();
    } catch (error) {
      throw new Refusal(messageOf(error), 'not-found');
    }
  },
});
