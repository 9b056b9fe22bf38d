// The peer: git-http-backend behind nginx and fcgiwrap, as durable as gitpail and otherwise at its best.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { cp, mkdir, readFile, writeFile } from 'node:fs/promises';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { CLEAN_ENV, git } from '../test/support/git.js';
import { freePort } from '../test/support/ports.js';

const PATH = `${process.env.PATH}:/usr/sbin`;

const SETTINGS = {
  'http.receivepack': 'true',
  'receive.autogc': 'false',
  'core.fsync': 'committed',
  'uploadpack.allowFilter': 'true',
};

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
  const backend = join(await git(root, '--exec-path'), 'git-http-backend');
  // GNU time reports the memory of the largest process of a request. It would slow a round that is timed.
  await writeFile(at('watched'), `#!/bin/sh\nexec env time -a -o '${at('usage')}' -f %M '${backend}'\n`, {
    mode: 0o755,
  });
  await writeFile(at('nginx.conf'), nginxConfig(root, port, backend));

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

  let watched = false;
  const urlOf = (name) => `${url}/${watched ? 'watched' : 'plain'}/${name}.git`;

  return {
    name: 'C git',
    headers: {},
    url: urlOf,
    remote: urlOf,
    async create(name, head) {
      const path = at(`repos/${name}.git`);
      await git(root, 'init', '--quiet', '--bare', path);
      await git(path, 'symbolic-ref', 'HEAD', head);
      for (const setting of Object.entries(SETTINGS)) await git(path, 'config', ...setting);
    },
    async load(name, source) {
      await this.create(name, source.head);
      await cp(join(source.path, 'objects'), at(`repos/${name}.git/objects`), { recursive: true });
      await source.pushAll(urlOf(name));
    },
    settle: async () => {},
    async optimise(name) {
      const path = at(`repos/${name}.git`);
      await git(path, 'repack', '-adbq');
      await git(path, 'commit-graph', 'write', '--reachable');
      await git(path, 'pack-refs', '--all');
    },
    async watchMemory({ mayBeSlow }) {
      await writeFile(at('usage'), '');
      watched = mayBeSlow;
      return async () => {
        // The response can end before the processes do.
        if (watched) await sleep(200);
        watched = false;
        return Math.max(0, ...((await readFile(at('usage'), 'utf8')).match(/^\d+$/gm) ?? [])) * 1024;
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

function nginxConfig(root, port, backend) {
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
      keepalive_requests 1000000;
      map $mode $program { plain ${backend}; watched ${root}/watched; }
      ${temporary.join('\n')}
      server {
        listen 127.0.0.1:${port};
        client_max_body_size 0;
        location = /ready { return 204; }
        location ~ ^/(?<mode>plain|watched)(?<path>/.*) {
          fastcgi_pass unix:${root}/fcgi.sock;
          fastcgi_request_buffering off;
          fastcgi_buffering off;
          fastcgi_buffer_size 64k;
          fastcgi_buffers 8 64k;
          fastcgi_read_timeout 600s;
          fastcgi_param SCRIPT_FILENAME $program;
          fastcgi_param GIT_PROJECT_ROOT ${root}/repos;
          fastcgi_param GIT_HTTP_EXPORT_ALL 1;
          fastcgi_param GIT_PROTOCOL $http_git_protocol;
          fastcgi_param PATH_INFO $path;
          fastcgi_param QUERY_STRING $query_string;
          fastcgi_param REQUEST_METHOD $request_method;
          fastcgi_param CONTENT_TYPE $content_type;
          fastcgi_param CONTENT_LENGTH $content_length if_not_empty;
        }
      }
    }`;
}
