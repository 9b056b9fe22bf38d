// The table that a fetch or a push prints. See "OUTPUT" in git-fetch(1) and git-push(1).
import { isRejected, type RefUpdate } from '../../client/remote/ref-update.js';
import { shortName } from '../../client/remote/refspec.js';
import { printable } from '../../client/remote/smart-http.js';
import type { Repository } from '../../client/repository/repository.js';
import { type ByteString, fromText } from '../../git/byte-string.js';
import { BRANCH_PREFIX, TAG_PREFIX } from '../../git/ref-name.js';

const LEAST_NAME_WIDTH = 10;

const kindOf = (ref: ByteString = '') =>
  ref.startsWith(BRANCH_PREFIX) ? 'branch' : ref.startsWith(TAG_PREFIX) ? 'tag' : undefined;

export function formatFetched(repository: Repository, updates: readonly RefUpdate[]): ByteString {
  const nameOf = ({ source }: RefUpdate) => shortName(source ?? '(none)');
  const stored = updates.filter(({ target, source }) => target !== 'FETCH_HEAD' && source);
  const width = stored.reduce((most, update) => Math.max(most, nameOf(update).length), LEAST_NAME_WIDTH);
  return tabulate(repository, updates, (update) => {
    const { source, target, result } = update;
    const names = `${nameOf(update).padEnd(width)} -> ${shortName(target)}`;
    if (target === 'FETCH_HEAD') return { summary: kindOf(source) ?? 'branch', names };
    if (result === 'forced' && kindOf(target) === 'tag')
      return { flag: 't', summary: '[tag update]', names, note: '' };
    return { names, gap: '  ', ...(result === 'new' && { summary: `[new ${kindOf(source) ?? 'ref'}]` }) };
  });
}

export function formatPushed(repository: Repository, updates: readonly RefUpdate[]): ByteString {
  const inOrder = updates.toSorted((a, b) => Number(isRejected(a)) - Number(isRejected(b)));
  return tabulate(repository, inOrder, ({ source, target, result }) => ({
    names: (source ? `${shortName(source)} -> ` : '') + shortName(target),
    ...(result === 'new' && { summary: `[new ${kindOf(target) ?? 'reference'}]` }),
  }));
}

interface Row {
  readonly flag: string;
  readonly summary: string;
  readonly names: ByteString;
  readonly gap: string;
  readonly note: ByteString;
}

function tabulate(
  { abbreviate }: Repository,
  updates: readonly RefUpdate[],
  special: (update: RefUpdate) => Partial<Row>,
): ByteString {
  const longest = updates
    .flatMap(({ from, to }) => [from, to])
    .reduce((most, oid) => Math.max(most, oid ? abbreviate(oid).length : 0), 0);
  const lines = updates.map((update) => {
    const { result, reason } = update;
    const span = (dots: string) => [update.from, update.to].map((oid) => oid && abbreviate(oid)).join(dots);
    const [flag, summary] = {
      'up-to-date': ['=', '[up to date]'],
      new: ['*', ''],
      'fast-forward': [' ', span('..')],
      forced: ['+', span('...')],
      deleted: ['-', '[deleted]'],
      rejected: ['!', '[rejected]'],
      'remote-rejected': ['!', '[remote rejected]'],
    }[result];
    const note = result === 'forced' ? 'forced update' : fromText(printable(reason ?? ''));
    const row = { flag, summary, gap: ' ', note, ...special(update) };
    return ` ${row.flag} ${row.summary?.padEnd(2 * longest + 3)} ${row.names}${row.note && `${row.gap}(${row.note})`}\n`;
  });
  return lines.join('');
}
