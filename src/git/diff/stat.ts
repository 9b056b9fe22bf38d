// Changes as git's --stat, --shortstat and --summary print them.
import { type ByteString, fromText, toText } from '../byte-string.js';
import type { FileStat } from './blobs.js';
import type { FileChange } from './changes.js';
import { type PatchStyle, showMode } from './patch.js';

type Quote = PatchStyle['quote'];

/** For a rename, `src/{old => new}/name`. */
export function showChangedPath({ path: to, before }: FileChange, quote: Quote): ByteString {
  const from = before?.path ?? to;
  if (from === to) return quote(to);
  if (quote(from) !== from || quote(to) !== to) return `${quote(from)} => ${quote(to)}`;
  const [old, next] = [from.split('/'), to.split('/')];
  const most = Math.min(old.length, next.length);
  let [head, tail] = [0, 0];
  while (head < most - 1 && old[head] === next[head]) head++;
  while (tail < most - Math.max(1, head) && old.at(-1 - tail) === next.at(-1 - tail)) tail++;
  const middle = [old, next].map((parts) => parts.slice(head, parts.length - tail).join('/')).join(' => ');
  return [
    ...old.slice(0, head),
    head + tail > 0 ? `{${middle}}` : middle,
    ...old.slice(old.length - tail),
  ].join('/');
}

export function formatTotals(stats: readonly FileStat[]): ByteString {
  const total = (key: 'added' | 'deleted') =>
    stats.reduce((sum, stat) => sum + (stat.isBinary ? 0 : stat[key]), 0);
  const [added, deleted] = [total('added'), total('deleted')];
  const counted = (count: number, noun: string) => `${count} ${noun}${count === 1 ? '' : 's'}`;
  const parts = [`${counted(stats.length, 'file')} changed`];
  if (added > 0 || deleted === 0) parts.push(`${counted(added, 'insertion')}(+)`);
  if (deleted > 0 || added === 0) parts.push(`${counted(deleted, 'deletion')}(-)`);
  return stats.length > 0 ? ` ${parts.join(', ')}\n` : '';
}

/** A line for each file that is made, deleted or renamed, or whose mode changes. */
export function formatSummary(change: FileChange, quote: Quote): ByteString {
  const { path, before, after, similarity } = change;
  if (!before || !after)
    return ` ${after ? 'create' : 'delete'} mode ${showMode((before ?? after)?.mode ?? 0)} ${quote(path)}\n`;
  const rename =
    similarity === undefined ? '' : ` rename ${showChangedPath(change, quote)} (${similarity}%)\n`;
  if (before.mode === after.mode) return rename;
  return `${rename} mode change ${showMode(before.mode)} => ${showMode(after.mode)}${rename ? '' : ` ${quote(path)}`}\n`;
}

export function formatStat(stats: readonly FileStat[], quote: Quote, columns: number): ByteString {
  const rows = stats.map((stat) => ({ ...stat, name: toText(showChangedPath(stat.change, quote)) }));
  const widest = (measure: (row: (typeof rows)[number]) => number) =>
    rows.reduce((most, row) => Math.max(most, measure(row)), 0);
  const mostLines = widest(({ isBinary, added, deleted }) => (isBinary ? 0 : added + deleted));
  const sizes = ({ added, deleted }: FileStat) => `${deleted} -> ${added} bytes`;
  const numberWidth = Math.max(
    `${mostLines}`.length,
    widest(({ isBinary }) => (isBinary ? 'Bin'.length : 0)),
  );

  // When there is too little room, the bars get no more than three eighths of it, unless the names need less.
  const room = Math.max(16, columns - numberWidth - 6);
  let nameWidth = widest(({ name }) => name.length);
  let barWidth = Math.max(
    mostLines,
    widest((row) => (row.isBinary ? sizes(row).length : 0)),
  );
  if (nameWidth + barWidth > room) {
    barWidth = Math.min(barWidth, Math.max(6, Math.floor((columns * 3) / 8) - numberWidth - 6));
    nameWidth = Math.min(nameWidth, room - barWidth);
    barWidth = room - nameWidth;
  }

  const scale = (count: number) => count && 1 + Math.floor((count * (barWidth - 1)) / mostLines);
  function bar({ added, deleted }: FileStat): string {
    if (barWidth > mostLines) return '+'.repeat(added) + '-'.repeat(deleted);
    const length = Math.max(scale(added + deleted), added && deleted && 2);
    const pluses = added < deleted ? scale(added) : length - scale(deleted);
    return '+'.repeat(pluses).padEnd(length, '-');
  }
  const lines = rows.map((row) => {
    const { name, added, deleted, isBinary } = row;
    const shown =
      name.length > nameWidth ? `...${name.slice(3 - nameWidth).replace(/^[^/]*(?=\/)/, '')}` : name;
    const amount = `${isBinary ? 'Bin' : added + deleted}`.padStart(numberWidth);
    return ` ${shown.padEnd(nameWidth)} | ${amount}${added + deleted === 0 ? '' : ` ${isBinary ? sizes(row) : bar(row)}`}\n`;
  });
  return fromText(lines.join('')) + formatTotals(stats);
}
