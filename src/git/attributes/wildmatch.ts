// Git's wildcards, as gitignore(5) describes them. Patterns come from repositories, so this never
// backtracks: it keeps the set of places in the text that the pattern so far could have reached.
import type { ByteString } from '../byte-string.js';

const CLASSES: Record<string, RegExp> = {
  alnum: /[0-9A-Za-z]/,
  alpha: /[A-Za-z]/,
  blank: /[ \t]/,
  cntrl: /[^ -~\x80-\xff]/,
  digit: /[0-9]/,
  graph: /[!-~]/,
  lower: /[a-z]/,
  print: /[ -~]/,
  punct: /[!-/:-@[-`{-~]/,
  space: /[ \t\n\r]/,
  upper: /[A-Z]/,
  xdigit: /[0-9A-Fa-f]/,
};

type Step =
  | { readonly kind: 'one'; readonly accepts: (char: string) => boolean }
  /** `*`, a trailing `**`, and `**` with its slash. */
  | { readonly kind: 'name' | 'anything' | 'folders' };

export type Matcher = (text: ByteString) => boolean;

/** With `pathname`, only `**` matches a slash. A malformed pattern matches nothing. */
export function compileWildcard(pattern: ByteString, pathname: boolean): Matcher {
  if (!/[*?[\\]/.test(pattern)) return (text) => text === pattern;
  if (/^\*[^*?[\\/]*$/.test(pattern)) {
    return (text) => text.endsWith(pattern.slice(1)) && !(pathname && text.includes('/'));
  }
  const steps = parse(pattern, pathname);
  return (text) => steps !== undefined && run(steps, text);
}

function run(steps: readonly Step[], text: ByteString): boolean {
  let reached = new Uint8Array(text.length + 1);
  reached[0] = 1;
  for (const step of steps) {
    const next = new Uint8Array(text.length + 1);
    for (let at = 0, begun = false; at <= text.length; at++) {
      const before = text.charAt(at - 1);
      if (step.kind === 'one') {
        next[at] = reached[at - 1] && step.accepts(before) ? 1 : 0;
        continue;
      }
      if (step.kind === 'name' && before === '/') begun = false;
      next[at] = reached[at] || (begun && (step.kind !== 'folders' || before === '/')) ? 1 : 0;
      begun ||= reached[at] === 1;
    }
    if (!next.includes(1)) return false;
    reached = next;
  }
  return reached[text.length] === 1;
}

function parse(pattern: ByteString, pathname: boolean): Step[] | undefined {
  const steps: Step[] = [];
  const one = (accepts: (char: string) => boolean) =>
    steps.push({ kind: 'one', accepts: (char) => !(pathname && char === '/') && accepts(char) });

  for (let at = 0; at < pattern.length; ) {
    const char = pattern.charAt(at++);
    if (char === '*') {
      const start = at - 1;
      while (pattern[at] === '*') at++;
      const alone =
        at - start > 1 && (start === 0 || pattern[start - 1] === '/') && (pattern[at] ?? '/') === '/';
      const kind = !pathname || (alone && at === pattern.length) ? 'anything' : alone ? 'folders' : 'name';
      if (kind === 'folders') at++;
      steps.push({ kind });
    } else if (char === '?') {
      one(() => true);
    } else if (char === '[') {
      const set = parseSet(pattern, at);
      if (!set) return undefined;
      one(set.accepts);
      at = set.end;
    } else {
      const literal = char === '\\' ? pattern[at++] : char;
      steps.push({ kind: 'one', accepts: (other) => other === literal });
    }
  }
  return steps;
}

/** Reads from just after `[`. A `]` that comes first is a member. */
function parseSet(
  pattern: ByteString,
  start: number,
): { accepts: (char: string) => boolean; end: number } | undefined {
  const negated = pattern[start] === '!' || pattern[start] === '^';
  const tests: ((char: string) => boolean)[] = [];
  let at = negated ? start + 1 : start;
  const member = () => (pattern[at++] === '\\' ? pattern[at++] : pattern[at - 1]);

  do {
    const [spelling, name = ''] = /^\[:([^\]]*):\]/.exec(pattern.slice(at)) ?? [];
    if (spelling) {
      const named = Object.hasOwn(CLASSES, name) && CLASSES[name];
      if (!named) return undefined;
      tests.push((char) => named.test(char));
      at += spelling.length;
      continue;
    }
    const low = member();
    const isRange = pattern[at] === '-' && (pattern[at + 1] ?? ']') !== ']';
    if (isRange) at++;
    const high = isRange ? member() : low;
    if (low === undefined || high === undefined) return undefined;
    tests.push((char) => char === low || (char >= low && char <= high));
  } while (pattern[at] !== ']');
  return { accepts: (char) => tests.some((test) => test(char)) !== negated, end: at + 1 };
}
