// A run of changed lines can often stand in several places. This picks the one that git does.
import type { ByteString } from '../byte-string.js';
import type { Marked } from './lines.js';

const MAX_SLIDE = 100;
const MAX_BLANKS = 20;
const MAX_INDENT = 200;
const BLANK = -1;
/** Git's weights, which were fitted to a corpus of diffs. Each pair is for a cut with no blank line beside it, and with one. */
const WEIGHT = { start: 1, end: 21, blank: -30, blankAfter: 6, indent: 60 };
const STEP = { in: [-4, 10], out: [24, 17], back: [23, 17] } as const;

/** A run of changed lines, which may be empty. Both texts have as many runs, with one shared line between each two. */
class Run {
  start = 0;
  end = 0;
  readonly #text: Marked;

  constructor(text: Marked) {
    this.#text = text;
    this.#extend();
  }

  next(): boolean {
    if (this.end === this.#text.lines.length) return false;
    this.start = ++this.end;
    this.#extend();
    return true;
  }

  previous(): void {
    this.end = --this.start;
    this.#extend();
  }

  /** It joins any run that it comes to touch. */
  slide(step: 1 | -1): boolean {
    const { lines, changed } = this.#text;
    const [gained, lost] = step > 0 ? [this.end, this.start] : [this.start - 1, this.end - 1];
    if (lines[gained] !== lines[lost]) return false;
    changed[gained] = 1;
    changed[lost] = 0;
    this.start += step;
    this.end += step;
    this.#extend();
    return true;
  }

  #extend(): void {
    while (this.#text.changed[this.start - 1]) this.start--;
    while (this.#text.changed[this.end]) this.end++;
  }
}

/** A run goes opposite a change in the other text if it can, and otherwise where it cuts the text best. */
export function slideChanges(text: Marked, other: Marked): void {
  const [run, opposite] = [new Run(text), new Run(other)];
  const up = () => {
    const moved = run.slide(-1);
    if (moved) opposite.previous();
    return moved;
  };
  do {
    let [size, highestEnd, facingEnd] = [0, run.end, 0];
    while (size < run.end - run.start) {
      size = run.end - run.start;
      while (up());
      [highestEnd, facingEnd] = [run.end, 0];
      do if (opposite.end > opposite.start) facingEnd = run.end;
      while (run.slide(1) && opposite.next());
    }
    if (highestEnd === run.end) continue;
    const end =
      facingEnd ||
      bestEnd(text.lines, size, Math.max(highestEnd, run.end - size - 1, run.end - MAX_SLIDE), run.end);
    while (run.end > end && up());
  } while (run.next() && opposite.next());
}

function bestEnd(lines: readonly ByteString[], size: number, first: number, last: number): number {
  let best = { end: first, indent: Infinity, penalty: Infinity };
  for (let end = first; end <= last; end++) {
    const [above, below] = [costOfCut(lines, end - size), costOfCut(lines, end)];
    const [indent, penalty] = [above.indent + below.indent, above.penalty + below.penalty];
    if (WEIGHT.indent * Math.sign(indent - best.indent) + penalty <= best.penalty)
      best = { end, indent, penalty };
  }
  return best.end;
}

/** Of a cut just before a line. */
function costOfCut(lines: readonly ByteString[], at: number): { indent: number; penalty: number } {
  const own = indentOf(lines[at] ?? '');
  const [before, after] = [nearestText(lines, at, -1), nearestText(lines, at, 1)];
  const blanksAfter = own === BLANK ? 1 + after.blanks : 0;
  const blanks = before.blanks + blanksAfter;
  const indent = own === BLANK ? after.indent : own;
  let penalty = WEIGHT.blank * blanks + WEIGHT.blankAfter * blanksAfter;
  if (at === 0) penalty += WEIGHT.start;
  if (at === lines.length) penalty += WEIGHT.end;
  if (indent !== BLANK && before.indent !== BLANK && indent !== before.indent) {
    penalty +=
      STEP[indent > before.indent ? 'in' : after.indent > indent ? 'out' : 'back'][blanks > 0 ? 1 : 0];
  }
  return { indent, penalty };
}

function nearestText(
  lines: readonly ByteString[],
  from: number,
  step: number,
): { indent: number; blanks: number } {
  for (let blanks = 0; blanks < MAX_BLANKS; blanks++) {
    const line = lines[from + step * (blanks + 1)];
    const indent = indentOf(line ?? '');
    if (line === undefined || indent !== BLANK) return { indent, blanks };
  }
  return { indent: 0, blanks: MAX_BLANKS };
}

function indentOf(line: ByteString): number {
  let columns = 0;
  for (const char of line) {
    if (!' \t\r\n'.includes(char)) return columns;
    columns += char === ' ' ? 1 : char === '\t' ? 8 - (columns % 8) : 0;
    if (columns >= MAX_INDENT) return MAX_INDENT;
  }
  return BLANK;
}
