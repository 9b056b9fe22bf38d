import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { CLEAN_ENV } from './git.js';
import { freePort } from './ports.js';
import { tempDir } from './suites.js';

const EXAMPLE = join(import.meta.dirname, '../../deploy/nginx.conf');

/** Runs deploy/nginx.conf in front of three `HOST:PORT`s until the test ends. Only its addresses are changed. */
export async function startNginx(upstreams) {
  const [root, address] = [tempDir(), `127.0.0.1:${await freePort()}`];
  let site = replace(readFileSync(EXAMPLE, 'utf8'), 'listen 80;', `listen ${address};`);
  for (const [index, upstream] of upstreams.entries())
    site = replace(site, `10.0.0.${index + 1}:8080`, upstream);
  const outside = /^\s*(server|listen) (?!\{|127\.0\.0\.1:).*/m.exec(site);
  if (outside) throw new Error(`deploy/nginx.conf has an address that was not replaced: ${outside[0]}`);

  const folders = ['client_body', 'fastcgi', 'proxy', 'scgi', 'uwsgi'].map(
    (kind) => `${kind}_temp_path tmp;`,
  );
  const config = `daemon off; pid nginx.pid; events {} http { access_log off; ${folders.join(' ')}\n${site}}`;
  writeFileSync(join(root, 'nginx.conf'), config);
  const child = spawn('nginx', ['-p', root, '-e', 'stderr', '-c', 'nginx.conf', '-g', 'error_log stderr;'], {
    env: { ...CLEAN_ENV, PATH: `${process.env.PATH}:/usr/sbin` },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const exited = once(child, 'close');
  onTestFinished(() => {
    child.kill();
    return exited;
  });

  const nginx = { url: `http://${address}`, errorLog: '' };
  child.stderr.on('data', (chunk) => {
    nginx.errorLog += chunk;
  });
  await vi
    .waitFor(() => fetch(`${nginx.url}/healthz`), 30_000)
    .catch((cause) => {
      throw new Error(`nginx did not start:\n${nginx.errorLog}`, { cause });
    });
  return nginx;
}

function replace(site, old, next) {
  if (!site.includes(old)) throw new Error(`deploy/nginx.conf no longer has '${old}'`);
  return site.replace(old, next);
}
