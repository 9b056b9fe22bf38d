import type { ByteString } from '../byte-string.js';
import { withoutTrailingSpace } from '../pretty.js';
import { markChanges, splitLines } from './lines.js';
import { slideChanges } from './slide.js';

const MAX_HEADING = 80;

export interface DiffLine {
  readonly sign: ' ' | '-' | '+';
  /** With its newline, if it has one. */
  readonly text: ByteString;
}

export interface Hunk {
  /** How many lines of each text come before it. */
  readonly oldStart: number;
  readonly newStart: number;
  /** The last line before it that looks like the start of a function. */
  readonly heading: ByteString;
  readonly lines: readonly DiffLine[];
}

/** `context` is how many shared lines are shown on each side of a change. */
export function hunksOf(before: ByteString, after: ByteString, context: number): Hunk[] {
  const [old, next] = markChanges(splitLines(before), splitLines(after));
  slideChanges(old, next);
  slideChanges(next, old);

  const hunks: (Hunk & { lines: DiffLine[] })[] = [];
  const add = (sign: DiffLine['sign'], texts: readonly ByteString[]) => {
    for (const text of texts) hunks.at(-1)?.lines.push({ sign, text });
  };
  let shown = 0;
  for (let x = 0, y = 0; x < old.lines.length || y < next.lines.length; x++, y++) {
    if (!old.changed[x] && !next.changed[y]) continue;
    const last = hunks.at(-1);
    if (!last || x - shown > 2 * context) {
      add(' ', old.lines.slice(shown, shown + context));
      shown = Math.max(0, x - context);
      const found = old.lines.slice(last?.oldStart, shown).findLast((line) => /^[A-Za-z_$]/.test(line));
      const heading = withoutTrailingSpace(found?.slice(0, MAX_HEADING) ?? last?.heading ?? '');
      hunks.push({ oldStart: shown, newStart: y - (x - shown), heading, lines: [] });
    }
    add(' ', old.lines.slice(shown, x));
    while (old.changed[x]) add('-', old.lines.slice(x, ++x));
    while (next.changed[y]) add('+', next.lines.slice(y, ++y));
    shown = x;
  }
  add(' ', old.lines.slice(shown, shown + context));
  return hunks;
}

/** `@@ -1,3 +1,4 @@ heading` */
export function headerOfHunk({ oldStart, newStart, heading, lines }: Hunk): ByteString {
  function range(start: number, absent: DiffLine['sign']): string {
    const count = lines.filter(({ sign }) => sign !== absent).length;
    return count === 1 ? `${start + 1}` : `${count === 0 ? start : start + 1},${count}`;
  }
  return `@@ -${range(oldStart, '+')} +${range(newStart, '-')} @@${heading && ` ${heading}`}`;
}
