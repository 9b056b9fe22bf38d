import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { CLEAN_ENV } from './git.js';

export const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** Starts `gitpail serve` on a free port. It is given no PATH, so it could not run git if it tried. */
export async function spawnServer(args, { env, cwd, cli = CLI } = {}) {
  const child = spawn(process.execPath, [cli, 'serve', ...args], {
    cwd,
    env: { ...CLEAN_ENV, PATH: '', GITPAIL_HTTP: '127.0.0.1:0', ...env },
  });
  const exited = once(child, 'close').then(([code]) => code);
  const server = {
    pid: child.pid,
    stdout: '',
    stderr: '',
    /** Resolves to the exit code. */
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return exited;
    },
  };
  child.stderr.on('data', (chunk) => {
    server.stderr += chunk;
  });
  server.url = await new Promise((resolve, reject) => {
    child.stdout.on('data', (chunk) => {
      server.stdout += chunk;
      const url = / at (https?:\S+)\n/.exec(server.stdout)?.[1];
      if (url) resolve(url);
    });
    void exited.then((code) => reject(new Error(`gitpail serve exited with ${code}:\n${server.stderr}`)));
  });
  return server;
}

export function withToken(url, token) {
  return url.replace('://', `://user:${token}@`);
}
