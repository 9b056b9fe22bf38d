import { diffOfTrees } from '../../client/commands/diff.js';
import { decorationsOf, log } from '../../client/commands/log.js';
import type { Visit } from '../../client/repository/history.js';
import { namesCommits } from '../../client/repository/revision.js';
import { quote } from '../../errors.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import { type DateForm, dateForms } from '../../git/dates.js';
import type { Signature } from '../../git/objects/signature.js';
import {
  expandFormat,
  type Shown,
  splitMessage,
  unsupportedIn,
  withoutTrailingSpace,
} from '../../git/pretty.js';
import { CHANGE_FLAGS, printChanges, showsNames, showsPatch, showsStats } from './changes.js';
import { choiceOf, countOf, UsageError } from './command.js';
import { repositoryCommand, splitArguments } from './in-repository.js';

const DATE_FORMS = [
  'default',
  'short',
  'iso',
  'iso-strict',
  'rfc',
  'unix',
  'raw',
] as const satisfies DateForm[];
const LAYOUTS = ['short', 'medium', 'full', 'fuller'] as const;

interface Style {
  render(shown: Shown): ByteString;
  /** What comes between two commits, and between one and its changes. */
  readonly between: string;
  readonly beforeChanges: string;
}

export const logCommand = repositoryCommand({
  usage: ['log [<options>] [<revision>...] [--] [<path>...]'],
  flags: {
    '-n, --max-count <count>': 'only so many; also -<count>',
    '--skip <count>': 'after so many',
    '--all': 'from every ref',
    '--first-parent': 'follow only the first parent of a merge',
    '--no-merges': 'leave out merges',
    '--author <pattern>': 'only those whose author matches',
    '--grep <pattern>': 'only those whose message matches',
    '--reverse': 'oldest first',
    '--oneline': 'a short id and the subject',
    '--format <format>': 'oneline, short, medium, full, fuller, or placeholders such as %H',
    '--pretty[=<format>]': 'the same',
    '--date <form>': DATE_FORMS.join(', '),
    '--decorate': 'show the refs at each commit, as on a terminal',
    '--no-decorate': 'do not',
    ...CHANGE_FLAGS,
  },
  respell: (arg) => arg.replace(/^-(\d+)$/, '--max-count=$1'),
  async run(repository, call) {
    const { flags, out } = call;
    const format = flags.format ?? (flags.pretty || (flags.oneline ? 'oneline' : 'medium'));
    const style = styleOf(format, flags.oneline ? '%h' : '%H');
    const decorates = format.includes('%')
      ? /%d/i.test(format)
      : !flags['no-decorate'] && (flags.decorate || out.isTerminal);
    const decorations = decorates ? decorationsOf(repository) : undefined;
    const dateForm = choiceOf(flags.date?.replace(/8601|2822/, ''), DATE_FORMS);
    const [author, grep] = [flags.author, flags.grep].map(patternOf);
    const given = splitArguments(call, (text) => namesCommits(repository, text));
    const visits = log(repository, {
      ...given,
      all: flags.all,
      firstParent: flags['first-parent'],
      skip: countOf(flags.skip),
      maxCount: countOf(flags['max-count']),
      keeps: ({ commit }) =>
        !(flags['no-merges'] && commit.parents.length > 1) &&
        author?.test(personOf(commit.author)) !== false &&
        grep?.test(commit.message) !== false,
    });

    const showsChanges = showsPatch(flags) || showsStats(flags) || showsNames(flags);
    const diffOf =
      showsChanges && diffOfTrees(repository, { paths: given.paths, renames: !flags['no-renames'] });
    const now = Math.floor(Date.now() / 1000);
    let gap = '';
    for await (const { oid, commit } of flags.reverse ? await reversed(visits) : visits) {
      const { abbreviate } = repository;
      out.write(
        gap +
          style.render({ oid, commit, abbreviate, dateForm, now, decoration: decorations?.get(oid) ?? '' }),
      );
      gap = style.between;
      const [parent, other] = commit.parents;
      const diff =
        diffOf && (!other || flags['first-parent']) && diffOf(repository.treeOf(parent), commit.tree);
      if (diff && diff.changes.length > 0) {
        out.write(
          style.beforeChanges.replace(
            /(?=\n$)/,
            flags.stat && showsPatch(flags) && format !== 'oneline' ? '---' : '',
          ),
        );
        await printChanges(repository, out, diff, flags);
      }
      await out.drained();
    }
  },
});

async function reversed(visits: AsyncIterable<Visit>): Promise<Visit[]> {
  const all: Visit[] = [];
  for await (const visit of visits) all.push(visit);
  return all.reverse();
}

/** A basic regular expression, as grep(1) has them: `+?|(){}` are special only after a backslash. */
function patternOf(text: ByteString | undefined): RegExp | undefined {
  const swap = (token: string) =>
    /[+?|(){}]$/.test(token) ? (token.length > 1 ? token.slice(1) : `\\${token}`) : token;
  try {
    return text === undefined ? undefined : new RegExp(text.replace(/\\?./gs, swap), 'm');
  } catch {
    throw new UsageError(`${quote(toText(text ?? ''))} is not a valid pattern`);
  }
}

function styleOf(format: ByteString, id: string): Style {
  const [, kind, template = format] = /^(t?format):(.*)$/s.exec(format) ?? [];
  const unsupported = unsupportedIn(template);
  if (unsupported) throw new UsageError(`the placeholder ${quote(toText(unsupported))} is left to git`);
  if (format === 'oneline')
    return { render: (shown) => expandFormat(`${id}%d %s\n`, shown), between: '', beforeChanges: '' };
  if (kind === 'format')
    return {
      render: (shown) => expandFormat(template, shown),
      between: '\n',
      beforeChanges: template && '\n',
    };
  if (kind || template === '' || template.includes('%')) {
    return {
      render: (shown) => template && `${expandFormat(template, shown)}\n`,
      between: '',
      beforeChanges: template && '\n',
    };
  }
  const layout = choiceOf(format, LAYOUTS) ?? 'medium';
  return { render: (shown) => renderInFull(layout, shown), between: '\n', beforeChanges: '\n' };
}

const personOf = ({ name, email }: Signature) => `${name} <${email}>`;

function renderInFull(layout: (typeof LAYOUTS)[number], shown: Shown): ByteString {
  const { author, committer, parents, message } = shown.commit;
  const [by, committedBy] = [author, committer].map(personOf);
  const [date, commitDate] = [author, committer].map((each) => dateForms(each)[shown.dateForm ?? 'default']);
  const people = {
    short: `Author: ${by}`,
    medium: `Author: ${by}\nDate:   ${date}`,
    full: `Author: ${by}\nCommit: ${committedBy}`,
    fuller: `Author:     ${by}\nAuthorDate: ${date}\nCommit:     ${committedBy}\nCommitDate: ${commitDate}`,
  }[layout];
  const whole = withoutTrailingSpace(message.split('\n').map(withoutTrailingSpace).join('\n')).replace(
    /^\n+/,
    '',
  );
  const lines =
    layout === 'short' ? (whole.split('\n\n', 1)[0] ?? '').split('\n') : whole.split('\n').map(expandTabs);
  const body = splitMessage(message).subject && `\n${lines.map((line) => `    ${line}\n`).join('')}`;
  return `${expandFormat(`commit %H%d\n${parents.length > 1 ? 'Merge: %p\n' : ''}`, shown)}${people}\n${body}`;
}

function expandTabs(line: ByteString): ByteString {
  return line.split('\t').reduce((done, next) => done + ' '.repeat(8 - (toText(done).length % 8)) + next);
}
