import { standingOf } from '../../client/commands/branch.js';
import { entriesOf, type Status, status, UNTRACKED_MODES } from '../../client/commands/status.js';
import type { Repository } from '../../client/repository/repository.js';
import type { ByteString } from '../../git/byte-string.js';
import { type FileChange, letterOf } from '../../git/diff/changes.js';
import { choiceOf } from './command.js';
import { fromHere, repositoryCommand } from './in-repository.js';
import { describeDetached, describeStanding, quoterOf, summarizeStanding } from './wording.js';

const CHANGES = { A: 'new file', D: 'deleted', M: 'modified', R: 'renamed', T: 'typechange' };
const CONFLICTS: Record<string, string> = {
  DD: 'both deleted',
  AU: 'added by us',
  UD: 'deleted by them',
  UA: 'added by them',
  DU: 'deleted by us',
  AA: 'both added',
  UU: 'both modified',
};

export const statusCommand = repositoryCommand({
  usage: ['status [<options>] [--] [<path>...]'],
  flags: {
    '-s, --short': 'two letters for each path',
    '--porcelain[=<version>]': 'the same, for scripts; the version is v1',
    '-b, --branch': 'in those, show the branch too',
    '-z': 'end each entry with NUL',
    '-u, --untracked-files[=<mode>]': 'no, normal or all',
    '--ignored': 'show ignored files too',
    '--no-renames': 'show a rename as a deletion and an addition',
  },
  respell: (arg) => arg.replace(/^-u(no|normal|all)$/, '--untracked-files=$1'),
  async run(repository, { flags, args, out }) {
    const isPorcelain = choiceOf(flags.porcelain, ['', 'v1', '1']) !== undefined || flags.z;
    const mode = flags['untracked-files'];
    const result = await status(repository, {
      paths: args,
      untracked: choiceOf(mode === '' ? 'all' : mode, UNTRACKED_MODES),
      ignored: flags.ignored,
      renames: flags['no-renames'] && false,
    });
    if (!isPorcelain && !flags.short) return out.write(formatLongStatus(repository, result));

    const quote = quoterOf(repository);
    const show = (path: ByteString) =>
      quote(isPorcelain ? path : fromHere(repository, path)).replace(/^[^"]* [^"]*$/, '"$&"');
    if (flags.branch) out.write(`## ${branchLine(repository)}${flags.z ? '\0' : '\n'}`);
    for (const { code, path, renamedFrom } of entriesOf(result)) {
      if (flags.z) out.write(`${code} ${path}\0${renamedFrom ? `${renamedFrom}\0` : ''}`);
      else out.write(`${code} ${renamedFrom ? `${show(renamedFrom)} -> ` : ''}${show(path)}\n`);
    }
  },
});

function branchLine(repository: Repository): ByteString {
  const { branch, oid } = repository.head;
  if (!branch) return 'HEAD (no branch)';
  const standing = standingOf(repository, branch);
  const summary = standing && summarizeStanding(standing);
  return `${oid ? '' : 'No commits yet on '}${branch}${standing ? `...${standing.upstream}` : ''}${summary ? ` [${summary}]` : ''}`;
}

/** As git's without its hints, which name commands that gitpail lacks. */
export function formatLongStatus(
  repository: Repository,
  result: Status,
  unborn = 'No commits yet',
): ByteString {
  const { head, staged, unstaged, conflicts, untracked, ignored, listsUntracked } = result;
  const quote = quoterOf(repository);
  const show = (path: ByteString) => quote(fromHere(repository, path));
  const section = (title: string, lines: ByteString[]) =>
    lines.length > 0 ? `${title}:\n${lines.map((line) => `\t${line}\n`).join('')}\n` : '';
  const showChange = (change: FileChange) =>
    `${CHANGES[letterOf(change)]}:`.padEnd(12) +
    (change.similarity && change.before ? `${show(change.before.path)} -> ` : '') +
    show(change.path);
  const standing = standingOf(repository, head.branch);
  const { unfinished } = repository;
  const verdict =
    unstaged.length + conflicts.size > 0
      ? 'no changes added to commit'
      : untracked.length > 0
        ? 'nothing added to commit but untracked files present'
        : `nothing to commit${head.oid && listsUntracked ? ', working tree clean' : ''}`;
  return [
    head.branch
      ? `On branch ${head.branch}\n`
      : `${describeDetached(repository) ?? 'Not currently on any branch.'}\n`,
    standing && head.oid ? `${describeStanding(standing)}\n` : '',
    unfinished ? `A ${unfinished} is under way: finish it with git.\n\n` : '',
    head.oid ? '' : `\n${unborn}\n\n`,
    section('Changes to be committed', staged.map(showChange)),
    section(
      'Unmerged paths',
      Array.from(conflicts, ([path, code]) => `${CONFLICTS[code]}:`.padEnd(17) + show(path)),
    ),
    section('Changes not staged for commit', unstaged.map(showChange)),
    section('Untracked files', untracked.map(show)),
    section('Ignored files', ignored.map(show)),
    staged.length === 0 ? `${verdict}\n` : listsUntracked ? '' : 'Untracked files not listed\n',
  ].join('');
}
