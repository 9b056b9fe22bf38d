// The peer: git-http-backend behind nginx and fcgiwrap, as durable as gitpail and otherwise at its best.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CLEAN_ENV, git } from '../test/support/git.js';
import { freePort } from '../test/support/ports.js';

const PATH = `${process.env.PATH}:/usr/sbin`;

export function checkTools() {
  const isAbsent = (tool) => !PATH.split(':').some((folder) => existsSync(join(folder, tool)));
  const absent = ['git', 'nginx', 'fcgiwrap', 'time'].filter(isAbsent);
  if (absent.length > 0) {
    throw new Error(
      `the benchmark needs ${absent.join(', ')}: apt-get install git nginx-light fcgiwrap time`,
    );
  }
}

export async function startCGit(root) {
  const at = (name) => join(root, name);
  const port = await freePort();
  await mkdir(at('repos'), { recursive: true });
  // GNU time reports the CPU time of all the processes of a request, and the memory of the largest.
  const backend = `#!/bin/sh\nexec env time -a -o '${at('usage')}' -f '%M %U %S' git http-backend\n`;
  await writeFile(at('backend'), backend, { mode: 0o755 });
  await writeFile(at('nginx.conf'), nginxConfig(root, port));

  const start = (command, args) =>
    spawn(command, args, {
      env: { ...CLEAN_ENV, PATH },
      stdio: ['ignore', 'ignore', 'inherit'],
      detached: true,
    });
  const daemons = [
    start('fcgiwrap', ['-c', '8', '-s', `unix:${at('fcgi.sock')}`]),
    start('nginx', ['-p', root, '-e', 'stderr', '-c', at('nginx.conf')]),
  ];
  const url = `http://127.0.0.1:${port}`;
  for (let tries = 0; tries < 100 && !(await fetch(`${url}/ready`).catch(() => undefined)); tries++) {
    await sleep(50);
  }

  return {
    name: 'C git',
    headers: {},
    url: (name) => `${url}/${name}.git`,
    remote: (name) => `${url}/${name}.git`,
    async create(name) {
      const path = at(`repos/${name}.git`);
      await git(root, 'init', '--quiet', '--bare', path);
      const settings = { 'http.receivepack': 'true', 'receive.autogc': 'false', 'core.fsync': 'committed' };
      for (const setting of Object.entries(settings)) await git(path, 'config', ...setting);
    },
    async optimise(name) {
      const path = at(`repos/${name}.git`);
      await git(path, 'repack', '-adbq');
      await git(path, 'commit-graph', 'write', '--reachable');
      await git(path, 'pack-refs', '--all');
    },
    async beginUsage() {
      await writeFile(at('usage'), '');
      return async () => {
        // The response can end before the processes do.
        await sleep(200);
        const rows = (await readFile(at('usage'), 'utf8'))
          .match(/^[\d. ]+$/gm)
          .map((row) => row.split(' ').map(Number));
        const cpuSeconds = rows.reduce((sum, [, user, system]) => sum + user + system, 0);
        return { cpuSeconds, peakBytes: Math.max(...rows.map(([kilobytes]) => kilobytes)) * 1024 };
      };
    },
    async stop() {
      // fcgiwrap leaves its children running, so the whole group is signalled.
      const running = daemons.filter((daemon) => daemon.exitCode === null);
      for (const daemon of running) process.kill(-daemon.pid);
      await Promise.all(running.map((daemon) => once(daemon, 'exit')));
    },
  };
}

function nginxConfig(root, port) {
  const temporary = ['client_body', 'fastcgi', 'proxy', 'scgi', 'uwsgi'].map(
    (kind) => `${kind}_temp_path ${root}/tmp;`,
  );
  return `
    daemon off;
    ${process.getuid() === 0 ? `user ${userInfo().username};` : ''}
    pid ${root}/nginx.pid;
    error_log stderr crit;
    events {}
    http {
      access_log off;
      ${temporary.join('\n')}
      server {
        listen 127.0.0.1:${port};
        client_max_body_size 0;
        location = /ready { return 204; }
        location / {
          fastcgi_pass unix:${root}/fcgi.sock;
          fastcgi_request_buffering off;
          fastcgi_buffering off;
          fastcgi_buffer_size 64k;
          fastcgi_buffers 8 64k;
          fastcgi_read_timeout 600s;
          fastcgi_param SCRIPT_FILENAME ${root}/backend;
          fastcgi_param GIT_PROJECT_ROOT ${root}/repos;
          fastcgi_param GIT_HTTP_EXPORT_ALL 1;
          fastcgi_param GIT_PROTOCOL $http_git_protocol;
          fastcgi_param PATH_INFO $uri;
          fastcgi_param QUERY_STRING $query_string;
          fastcgi_param REQUEST_METHOD $request_method;
          fastcgi_param CONTENT_TYPE $content_type;
          fastcgi_param CONTENT_LENGTH $content_length if_not_empty;
        }
      }
    }`;
}
