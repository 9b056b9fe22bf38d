// The ways in which diff, log, commit and pull show changes.
import type { Diff } from '../../client/commands/diff.js';
import type { Repository } from '../../client/repository/repository.js';
import { statOf } from '../../git/diff/blobs.js';
import { type FileChange, letterOf } from '../../git/diff/changes.js';
import { formatPatch } from '../../git/diff/patch.js';
import { formatStat, formatSummary, formatTotals, showChangedPath } from '../../git/diff/stat.js';
import { countOf, type Flags } from './command.js';
import type { Output } from './output.js';
import { quoterOf } from './wording.js';

export const CHANGE_FLAGS = {
  '-p, --patch': 'the changed lines',
  '-U, --unified <count>': 'so many lines around each change',
  '--stat': 'how much of each file has changed',
  '--numstat': 'the same, for scripts',
  '--shortstat': 'only the totals',
  '--summary': 'new, deleted and renamed files, and changed modes',
  '--name-only': 'only paths',
  '--name-status': 'only paths, and a letter for each',
  '-z': 'end those paths with NUL',
  '--no-renames': 'show a rename as a deletion and an addition',
  '--no-color': 'as always',
} as const;

export type ChangeFlags = Flags<typeof CHANGE_FLAGS>;

export const showsStats = (flags: ChangeFlags) =>
  flags.stat ?? flags.numstat ?? flags.shortstat ?? flags.summary ?? false;
export const showsNames = (flags: ChangeFlags) => flags['name-only'] ?? flags['name-status'] ?? false;
export const showsPatch = (flags: ChangeFlags) => flags.patch ?? flags.unified !== undefined;

export async function printChanges(
  repository: Repository,
  out: Output,
  { changes, blobs }: Diff,
  flags: ChangeFlags,
): Promise<void> {
  const { context, settings, abbreviate } = repository;
  const quote = quoterOf(repository);
  async function each(work: (change: FileChange) => unknown): Promise<void> {
    for (const change of changes) {
      await context.pause();
      work(change);
      await out.drained();
    }
  }

  if (showsNames(flags)) {
    return each((change) => {
      const { path, before, similarity } = change;
      const letter = letterOf(change) + (similarity ? `${similarity}`.padStart(3, '0') : '');
      const fields = flags['name-only']
        ? [path]
        : [letter, ...(similarity && before ? [before.path] : []), path];
      out.write(flags.z ? `${fields.join('\0')}\0` : `${fields.map(quote).join('\t')}\n`);
    });
  }
  const stats: ReturnType<typeof statOf>[] = [];
  if (flags.stat || flags.numstat || flags.shortstat)
    await each((change) => stats.push(statOf(blobs, change)));
  for (const { change, added, deleted, isBinary } of flags.numstat ? stats : []) {
    const paths = change.similarity ? `\0${change.before?.path}\0${change.path}` : change.path;
    out.write(
      `${isBinary ? '-\t-' : `${added}\t${deleted}`}\t${flags.z ? `${paths}\0` : `${showChangedPath(change, quote)}\n`}`,
    );
  }
  if (flags.stat) out.write(formatStat(stats, quote, out.columns));
  if (flags.shortstat) out.write(formatTotals(stats));
  if (flags.summary) await each((change) => out.write(formatSummary(change, quote)));
  if (!showsPatch(flags) || changes.length === 0) return;
  if (showsStats(flags)) out.write('\n');
  const style = {
    context: countOf(flags.unified) ?? settings.integer('diff.context') ?? 3,
    quote,
    abbreviate,
  };
  await each((change) => out.write(formatPatch(blobs, change, style)));
}
