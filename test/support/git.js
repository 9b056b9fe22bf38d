// Runs the real git, cut off from the machine's own settings.
import { spawn } from 'node:child_process';

const inherited = Object.entries(process.env).filter(
  ([name]) => !/^(GIT_|GITPAIL_|AWS_|HF_|NODE_EXTRA_CA_CERTS)|_proxy$/i.test(name),
);

/** The environment for every process that a test or the benchmark starts. */
export const CLEAN_ENV = {
  ...Object.fromEntries(inherited),
  LC_ALL: 'C',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: '/dev/null',
  AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_TERMINAL_PROMPT: '0',
  GIT_AUTHOR_NAME: 'Test',
  GIT_AUTHOR_EMAIL: 'test@example.com',
  GIT_COMMITTER_NAME: 'Test',
  GIT_COMMITTER_EMAIL: 'test@example.com',
};

/** Resolves whatever the exit code. `bytes` is the standard output; `stdout` is that as trimmed text. */
export function run(command, args, { cwd, env, input } = {}) {
  return new Promise((resolve, reject) => {
    const child = spawn(command, args, { cwd, env: { ...CLEAN_ENV, ...env } });
    const out = [];
    const err = [];
    child.stdout.on('data', (chunk) => out.push(chunk));
    child.stderr.on('data', (chunk) => err.push(chunk));
    child.on('error', reject);
    child.on('close', (code) => {
      const bytes = Buffer.concat(out);
      resolve({ code, bytes, stdout: bytes.toString().trim(), stderr: Buffer.concat(err).toString() });
    });
    // A command that fails may not read its input.
    child.stdin.on('error', () => {}).end(input);
  });
}

/** Like `run`, but a failure throws. */
export async function mustRun(command, args, options) {
  const result = await run(command, args, options);
  if (result.code === 0) return result;
  throw new Error(`${command} ${args.join(' ')} exited with ${result.code}:\n${result.stderr}`);
}

/** The output of a git command that must succeed. */
export async function git(cwd, ...args) {
  return (await mustRun('git', args, { cwd })).stdout;
}

export function tryGit(cwd, ...args) {
  return run('git', args, { cwd });
}

export async function refsOf(repository) {
  return (await mustRun('git', ['for-each-ref'], { cwd: repository })).bytes.toString('latin1');
}
