// Runs a client command as git would: its exit codes, and one line for a failure.
import { realpathSync } from 'node:fs';
import { Context, Refusal } from '../../client/context.js';
import { readText } from '../../client/files.js';
import { GitpailError, hasCode, quote } from '../../errors.js';
import { type ByteString, fromText } from '../../git/byte-string.js';
import { showPassingProgress } from '../progress.js';
import { UsageError } from './command.js';
import { Output } from './output.js';
import { CLIENT_COMMANDS, type Invocation, LEFT_TO_GIT } from './table.js';

const EXIT = { refused: 1, fatal: 128, usage: 129, brokenPipe: 141 } as const;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export async function runClientCommand({ name, args, folders, config }: Invocation): Promise<void> {
  const display = showPassingProgress(() => out.isQuiet);
  const out: Output = new Output(display);
  const stop = new AbortController();
  const die = () => {
    for (const signal of SIGNALS) process.removeAllListeners(signal);
    process.kill(process.pid, stop.signal.reason);
  };
  // The first signal lets the command take away its locks and temporary files.
  for (const signal of SIGNALS) {
    process.on(signal, () => {
      if (stop.signal.aborted) return die();
      stop.abort(signal);
      // A command that is waiting for input would never notice.
      process.stdin.destroy(new Error(signal)).on('error', () => {});
    });
  }
  for (const stream of [process.stdout, process.stderr]) stream.on('error', (error) => stop.abort(error));

  const context = new Context({
    config,
    signal: stop.signal,
    progress: display.progress,
    onMessage: (line) => out.warn(fromText(`${line}\n`)),
    async askCredentials(origin, username) {
      display.end();
      return (await import('./prompt.js')).askCredentials(origin, username);
    },
  });
  try {
    const entry = CLIENT_COMMANDS.get(name);
    if (!entry)
      throw new Refusal(
        `gitpail has no ${name}: ${LEFT_TO_GIT.get(name)}. Run git ${name}, which works on this repository`,
      );
    for (const folder of folders.filter(Boolean)) process.chdir(folder);
    const cwd = realpathSync.native('.', 'latin1');
    process.exitCode = await (await entry.load())({ context, cwd, out }, bytesOf(args));
  } catch (error) {
    if (!stop.signal.aborted) process.exitCode = report(error, name, out);
  }
  out.flush();
  display.end();
  const { aborted, reason } = stop.signal;
  if (typeof reason === 'string') die();
  else if (aborted) process.exitCode = hasCode(reason, 'EPIPE') ? EXIT.brokenPipe : report(reason, name, out);
}

/** Node decodes its arguments as UTF-8. Linux still has the bytes of one that was not. */
function bytesOf(args: readonly string[]): ByteString[] {
  const line = args.some((arg) => arg.includes('\ufffd')) ? readText('/proc/self/cmdline') : undefined;
  return line?.split('\0').slice(-args.length - 1, -1) ?? args.map(fromText);
}

function report(error: unknown, name: string, out: Output): number {
  const say = (line: string, code: number) => {
    out.warn(fromText(`${line}\n`));
    return code;
  };
  if (error instanceof UsageError)
    return say(`error: ${error.message}. See gitpail ${name} --help`, EXIT.usage);
  if (error instanceof Refusal) return say(`error: ${error.message}`, EXIT.refused);
  if (error instanceof GitpailError) return say(`fatal: ${error.message}`, EXIT.fatal);
  // The system's own errors, such as a full disk, name their cause and their path.
  if (error instanceof Error && 'syscall' in error)
    return say(`fatal: ${quote(error.message).slice(1, -1)}`, EXIT.fatal);
  throw error;
}
