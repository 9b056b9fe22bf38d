// .gitattributes files. See gitattributes(5).
import type { ByteString } from '../byte-string.js';
import { compilePattern, type PathMatcher } from './pattern.js';

/** Set, unset, given a value, or with null put back to unspecified. */
type State = boolean | ByteString | null;
type Assignment = readonly [name: string, state: State];

export type Attributes = ReadonlyMap<string, State>;

interface Rule {
  readonly matches: PathMatcher;
  readonly assignments: readonly Assignment[];
}

/** Git passes over longer lines. */
const MAX_LINE = 2047;
const ESCAPES: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' };
const BUILT_IN_MACROS = new Map([['binary', parseAssignments('-diff -merge -text')]]);

/** The rules in force in one folder: those of its own file, over those of the folders above. */
export class AttributeRules {
  /** Strongest first. */
  readonly #rules: readonly Rule[];
  readonly #macros: ReadonlyMap<string, readonly Assignment[]>;

  constructor(
    rules: readonly Rule[] = [],
    macros: ReadonlyMap<string, readonly Assignment[]> = BUILT_IN_MACROS,
  ) {
    this.#rules = rules;
    this.#macros = macros;
  }

  /** Adds the file of a folder. Only the root's can define macros. */
  within(folder: ByteString, file: Buffer): AttributeRules {
    const rules: Rule[] = [];
    const macros = new Map(this.#macros);
    for (const line of file
      .toString('latin1')
      .replace(/^\xef\xbb\xbf|\0.*/gs, '')
      .split('\n')) {
      const [, quoted, bare, rest = ''] =
        /^[ \t\r]*(?:"((?:[^"\\]|\\.)*)"|([^ \t\r]+))(.*)$/s.exec(line.length > MAX_LINE ? '' : line) ?? [];
      const pattern = quoted === undefined ? bare : unquote(quoted);
      if (!pattern || bare?.startsWith('#') || pattern.startsWith('!')) continue;
      const assignments = parseAssignments(rest);
      if (!/^\[attr\]./.test(pattern)) rules.push({ matches: compilePattern(folder, pattern), assignments });
      else if (folder === '') macros.set(pattern.slice('[attr]'.length), assignments);
    }
    return new AttributeRules([...rules.reverse(), ...this.#rules], macros);
  }

  of(path: ByteString, isFolder: boolean): Attributes {
    const found = new Map<string, State>();
    const assign = (assignments: readonly Assignment[]) => {
      for (const [name, state] of assignments.toReversed()) {
        if (found.has(name)) continue;
        found.set(name, state);
        if (state === true) assign(this.#macros.get(name) ?? []);
      }
    };
    for (const rule of this.#rules) if (rule.matches(path, isFolder)) assign(rule.assignments);
    return found;
  }
}

/** One bad name spoils the line. */
function parseAssignments(text: ByteString): Assignment[] {
  const assignments: Assignment[] = [];
  for (const word of text.match(/[^ \t\r]+/g) ?? []) {
    const [, sign, name, value] = /^([-!]?)([\w.][\w.-]*)(?:=(.*))?$/s.exec(word) ?? [];
    if (!name) return [];
    assignments.push([name, sign === '-' ? false : sign === '!' ? null : (value ?? true)]);
  }
  return assignments;
}

function unquote(text: ByteString): ByteString {
  return text.replace(/\\([0-3][0-7]{2}|.)/gs, (_, code: string) =>
    code.length === 3 ? String.fromCharCode(Number.parseInt(code, 8)) : (ESCAPES[code] ?? code),
  );
}
