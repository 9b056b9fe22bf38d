// What the commands that work on a repository share.

import { resolve } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { Refusal } from '../../client/context.js';
import { lstatOf, readText, show } from '../../client/files.js';
import { Repository } from '../../client/repository/repository.js';
import { GitpailError } from '../../errors.js';
import { compileWildcard } from '../../git/attributes/wildmatch.js';
import { type ByteString, fromText } from '../../git/byte-string.js';
import { type Call, type ClientCommand, type CommandSpec, command, requireArguments } from './command.js';

type Table = Readonly<Record<string, string>>;

interface RepositorySpec<Flags extends Table> extends Omit<CommandSpec<Flags>, 'run'> {
  run(repository: Repository, call: Call<Flags>): Promise<number | undefined> | Promise<void>;
}

export function repositoryCommand<const Flags extends Table>(spec: RepositorySpec<Flags>): ClientCommand {
  return command({
    ...spec,
    run: (call) =>
      Repository.find(call.cwd, call.context).use(
        async (repository) => (await spec.run(repository, call)) ?? 0,
      ),
  });
}

export const MESSAGE_FLAGS = {
  '-m, --message <text>...': 'the message, or a paragraph of it',
  '-F, --file <path>': 'take the message from a file, or with - from standard input',
} as const;

export async function messageIn({ flags, cwd }: Call<typeof MESSAGE_FLAGS>): Promise<ByteString | undefined> {
  if (flags.file === undefined) return flags.message?.join('\n\n');
  if (flags.message) throw new GitpailError('bad-request', "options '-m' and '-F' cannot be used together");
  const text =
    flags.file === '-'
      ? (await buffer(process.stdin)).toString('latin1')
      : readText(resolve(cwd, flags.file));
  if (text === undefined) throw new GitpailError('not-found', `could not read log file ${show(flags.file)}`);
  return text;
}

/** Without `--`, revisions come first, and the rest have to look like paths. */
export function splitArguments(
  { args, dashesAt, cwd }: Call<unknown>,
  isRevision: (text: ByteString) => boolean,
): { revisions: ByteString[]; paths: ByteString[] } {
  const firstPath = dashesAt ?? args.findIndex((arg) => !isRevision(arg));
  const paths = firstPath < 0 ? [] : args.slice(firstPath);
  const unknown =
    dashesAt === undefined && paths.find((path) => !/^:|[*?[]/.test(path) && !lstatOf(resolve(cwd, path)));
  if (unknown) {
    throw new GitpailError(
      'no-revision',
      `ambiguous argument ${show(unknown)}: unknown revision or path not in the working tree.`,
    );
  }
  return { revisions: args.slice(0, args.length - paths.length), paths };
}

/** As seen from the folder that the user is in. */
export function fromHere({ prefix }: Repository, path: ByteString): ByteString {
  let [folder, up] = [prefix, ''];
  for (; !path.startsWith(folder); up += '../') folder = folder.replace(/[^/]*\/$/, '');
  return up + path.slice(folder.length) || './';
}

/** With no patterns, all names match. */
export function matcherOf(patterns: readonly ByteString[]): (name: ByteString) => boolean {
  const tests = patterns.map((pattern) => compileWildcard(pattern, false));
  return (name) => tests.length === 0 || tests.some((test) => test(name));
}

/** Goes on past one that is refused. Returns the exit code. */
export function forEachName({ args, out }: Call<unknown>, work: (name: ByteString) => void): number {
  requireArguments(args, 1, Infinity);
  let code = 0;
  for (const name of args) {
    try {
      work(name);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      out.warn(fromText(`error: ${error.message}\n`));
      code = 1;
    }
  }
  return code;
}
