// How a client command is declared, and how its arguments are read. Git's flags differ from Commander's in taking an
// optional value only after `=`, and in the meaning of `--`.
import { parseArgs } from 'node:util';
import type { Context } from '../../client/context.js';
import { show } from '../../client/files.js';
import type { ByteString } from '../../git/byte-string.js';
import type { Output } from './output.js';

export interface Shell {
  readonly context: Context;
  readonly cwd: ByteString;
  readonly out: Output;
}

/** Its help. `-m, --message <text>` takes a value, `<text>...` several, and `--porcelain[=<version>]` may have one. */
type FlagTable = Readonly<Record<string, string>>;

type NameOf<Syntax> = Syntax extends `${infer Head}[=${string}` | `${infer Head} <${string}`
  ? NameOf<Head>
  : Syntax extends `${string}--${infer Name}`
    ? Name
    : Syntax extends `-${infer Letter}`
      ? Letter
      : never;

/** An optional value that is left out is empty. */
type ValueOf<Syntax> = Syntax extends `${string}...`
  ? ByteString[]
  : Syntax extends `${string}<${string}`
    ? ByteString
    : true;

export type Flags<Table> = { readonly [Syntax in keyof Table as NameOf<Syntax>]?: ValueOf<Syntax> };

export interface Call<Table> extends Shell {
  readonly flags: Flags<Table>;
  readonly args: ByteString[];
  /** How many of those came before `--`, if it was given. */
  readonly dashesAt: number | undefined;
}

export interface CommandSpec<Table extends FlagTable> {
  /** One for each form. */
  readonly usage: readonly string[];
  readonly flags: Table;
  /** For a form that is no flag's, such as `-5`. */
  readonly respell?: (arg: string) => string | string[];
  /** It may give an exit code. */
  run(call: Call<Table>): Promise<number | undefined> | Promise<void>;
}

export type ClientCommand = (shell: Shell, args: readonly ByteString[]) => Promise<number>;

export class UsageError extends Error {}

export function command<const Table extends FlagTable>(spec: CommandSpec<Table>): ClientCommand {
  return async (shell, given) => {
    const end = given.includes('--') ? given.indexOf('--') : given.length;
    const { flags, args, dashesAt } = parse(
      Object.keys({ ...spec.flags, '-h, --help': '' }),
      given.flatMap((arg, place) => (place < end && spec.respell?.(arg)) || arg),
    );
    shell.out.isQuiet = flags.quiet === true;
    if (!flags.help) return (await spec.run({ ...shell, flags: flags as Flags<Table>, args, dashesAt })) ?? 0;
    shell.out.write(helpOf(spec));
    return 0;
  };
}

function parse(syntaxes: readonly string[], given: string[]) {
  const known = new Map(
    syntaxes.map((syntax) => {
      const short = /^-(\w)/.exec(syntax)?.[1];
      const type = syntax.includes(' <') ? 'string' : 'boolean';
      return [
        /--([\w-]+)/.exec(syntax)?.[1] ?? short ?? '',
        { syntax, type, ...(short && { short }) },
      ] as const;
    }),
  );
  const { tokens } = parseArgs({
    args: given,
    options: Object.fromEntries(known),
    strict: false,
    tokens: true,
  });
  const flags: Record<string, true | ByteString | ByteString[]> = {};
  const args: ByteString[] = [];
  let dashesAt: number | undefined;
  for (const token of tokens) {
    if (token.kind === 'positional') args.push(token.value);
    else if (token.kind === 'option-terminator') dashesAt = args.length;
    else {
      const { name, rawName, value } = token;
      const { syntax, type } = known.get(name) ?? {};
      if (!syntax) throw new UsageError(`unknown option ${show(rawName)}`);
      const takesValue = syntax.includes('<');
      if (value === undefined ? type === 'string' : !takesValue) {
        throw new UsageError(`option ${show(rawName)} ${takesValue ? 'requires a' : 'takes no'} value`);
      }
      const [earlier, text] = [flags[name], value ?? ''];
      flags[name] = syntax.endsWith('...')
        ? [...(Array.isArray(earlier) ? earlier : []), text]
        : !takesValue || text;
    }
  }
  return { flags, args, dashesAt };
}

function helpOf({ usage, flags }: Pick<CommandSpec<FlagTable>, 'usage' | 'flags'>): string {
  const rows = Object.entries(flags).map(([syntax, help]) => [syntax.replace(/\.\.\.$/, ''), help] as const);
  const width = Math.max(...rows.map(([syntax]) => syntax.length));
  return [
    ...usage.map((form, place) => `${place === 0 ? 'usage' : '   or'}: gitpail ${form}\n`),
    rows.length > 0 ? '\n' : '',
    ...rows.map(([syntax, help]) => `  ${syntax.padEnd(width)}  ${help}\n`),
  ].join('');
}

export function requireArguments(args: readonly ByteString[], least: number, most = least): void {
  if (args.length < least || args.length > most)
    throw new UsageError(`too ${args.length < least ? 'few' : 'many'} arguments`);
}

export function countOf(text: ByteString | undefined, least = 0): number | undefined {
  if (text === undefined || (/^\d{1,9}$/.test(text) && Number(text) >= least))
    return text === undefined ? text : Number(text);
  throw new UsageError(`${show(text)} is not a whole number from ${least}`);
}

export function choiceOf<Choice extends string>(
  text: ByteString | undefined,
  choices: readonly Choice[],
): Choice | undefined {
  const choice = choices.find((each) => each === text);
  if (choice !== undefined || text === undefined) return choice;
  throw new UsageError(`${show(text)} is none of ${choices.filter(Boolean).join(', ')}`);
}

/** For a flag and its opposite. */
export const either = (yes: true | undefined, no: true | undefined) => (no ? false : yes);
