import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import type { Credentials } from '../../client/context.js';
import { ANY_USER } from '../../client/remote/link.js';
import { parseBoolean } from '../../git/config.js';

/** Undefined if there is no terminal to ask at. */
export async function askCredentials(origin: string, known?: string): Promise<Credentials | undefined> {
  if (!process.stdin.isTTY || parseBoolean(process.env.GIT_TERMINAL_PROMPT ?? null) === false)
    return undefined;
  const username = known ?? (await ask(`Username for '${origin}': `));
  const password = await ask(`Password or token for '${origin}': `, { isSecret: true });
  return password ? { username: username || ANY_USER, password } : undefined;
}

export async function ask(question: string, { isSecret = false } = {}): Promise<string> {
  const output = isSecret ? new Writable({ write: (_chunk, _encoding, done) => done() }) : process.stderr;
  const lines = createInterface({ input: process.stdin, output, terminal: true });
  if (isSecret) process.stderr.write(question);
  try {
    return await new Promise<string>((resolve) => {
      // In raw mode the terminal sends no signal by itself.
      lines.on('SIGINT', () => process.emit('SIGINT', 'SIGINT') && resolve(''));
      lines.on('close', () => resolve(''));
      lines.question(question).then(
        (answer) => resolve(answer.trim()),
        () => resolve(''),
      );
    });
  } finally {
    lines.close();
    if (isSecret) process.stderr.write('\n');
  }
}
