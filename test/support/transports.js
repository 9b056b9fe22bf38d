// One gitpail on every transport, and C git's own server beside it.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { clientOf, createRepo } from './api.js';
import { git, mustRun, run } from './git.js';
import { launchNode } from './node.js';
import { tempDir } from './suites.js';

const ANY_PORT = { host: '127.0.0.1', port: 0 };

/** A key for a user, and the options with which ssh uses it and nothing else. */
export async function sshIdentity(node, user, type = 'ed25519') {
  const path = join(tempDir(), 'id');
  await mustRun('ssh-keygen', ['-q', '-t', type, '-N', '', '-f', path]);
  const added =
    user &&
    (await clientOf(node).ok('POST', `/api/users/${user}/keys`, {
      key: readFileSync(`${path}.pub`, 'utf8'),
    }));
  const settings = [
    'IdentitiesOnly yes',
    'IdentityAgent none',
    'BatchMode yes',
    'LogLevel ERROR',
    'StrictHostKeyChecking accept-new',
  ];
  const own = [
    `IdentityFile ${path}`,
    `UserKnownHostsFile ${path}.hosts`,
    `Port ${new URL(node.sshUrl).port}`,
    'HostKeyAlias pail',
  ];
  writeFileSync(`${path}.config`, [...settings, ...own].join('\n'));
  const options = ['-F', `${path}.config`];
  return { path, options, id: added?.id, env: { GIT_SSH_COMMAND: `ssh ${options.join(' ')}` } };
}

/** Runs git-http-backend for each request, on any repository by its absolute path. Returns the URL. */
export async function startHttpBackend() {
  const server = createServer(async (incoming, outgoing) => {
    const [path, query = ''] = incoming.url.split('?');
    const env = {
      GIT_PROJECT_ROOT: '/',
      GIT_HTTP_EXPORT_ALL: '1',
      GIT_PROTOCOL: incoming.headers['git-protocol'] ?? '',
      HTTP_CONTENT_ENCODING: incoming.headers['content-encoding'] ?? '',
      CONTENT_TYPE: incoming.headers['content-type'] ?? '',
      REQUEST_METHOD: incoming.method,
      PATH_INFO: path,
      QUERY_STRING: query,
    };
    const { bytes } = await run('git', ['http-backend'], {
      env,
      input: Buffer.concat(await incoming.toArray()),
    });
    const end = bytes.indexOf('\r\n\r\n');
    const headers = Object.fromEntries(
      bytes
        .toString('latin1', 0, end)
        .split('\r\n')
        .map((line) => line.split(': ')),
    );
    outgoing.writeHead(Number.parseInt(headers.Status ?? '200', 10), headers).end(bytes.subarray(end + 4));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

export async function launchEveryTransport(settings) {
  const node = await launchNode({
    ssh: ANY_PORT,
    git: ANY_PORT,
    gitAllowUnauthenticatedPush: true,
    ...settings,
  });
  const identity = await sshIdentity(node, 'admin');
  const urls = {
    http: (name) => node.remote(name),
    ssh: (name) => `${node.sshUrl.replace('//', '//git@')}/${name}.git`,
    git: (name) => `${node.gitUrl}/${name}`,
  };
  const backend = await startHttpBackend();
  let count = 0;

  /** Makes a public repository, and a bare one for C git, each with all of `source` if that is given. */
  async function twins(source, format = 'sha1') {
    const [name, theirs] = [`admin/twin${count++}`, tempDir()];
    await createRepo(clientOf(node), name, { private: false });
    await git(theirs, 'init', '--bare', '--initial-branch=main', `--object-format=${format}`);
    for (const key of ['http.receivepack', 'uploadpack.allowFilter', 'uploadpack.allowReachableSHA1InWant']) {
      await git(theirs, 'config', key, 'true');
    }
    if (source) {
      for (const remote of [node.remote(name), theirs]) await git(source, 'push', '--mirror', remote);
    }
    return { name, theirs: `file://${theirs}`, theirsOverHttp: backend + theirs };
  }

  /**
   * Plays a script against gitpail and against C git, each in a new folder. Returns, for each, what the
   * client had at every `look`, and whether each command succeeded.
   */
  async function playBoth({ name, theirs, theirsOverHttp }, { transport, version }, script) {
    // Which tags git follows can depend on whether it keeps a pack or unpacks it, and so on the pack's size.
    const settings = { GIT_CONFIG_PARAMETERS: `'protocol.version=${version}' 'fetch.unpackLimit=1'` };
    const dates = { GIT_AUTHOR_DATE: '1700000000 +0000', GIT_COMMITTER_DATE: '1700000000 +0000' };
    const env = { ...identity.env, ...settings, ...dates };
    async function play(url) {
      const cwd = tempDir();
      const record = [];
      const attempt = (...args) => run('git', args, { cwd, env });
      await script({
        url,
        cwd,
        git: async (...args) => (await mustRun('git', args, { cwd, env })).stdout,
        attempt: async (...args) => record.push({ succeeded: (await attempt(...args)).code === 0 }),
        note: (value) => record.push(value),
        look: async () => record.push(await stateOf(cwd)),
      });
      return record;
    }
    // Over SSH and git://, git runs the same programs on the same kind of stream as it does for file://.
    return Promise.all([play(urls[transport](name)), play(transport === 'http' ? theirsOverHttp : theirs)]);
  }

  return { node, identity, urls, twins, playBoth };
}

/** Refs, shallow boundary and objects. The repository must also pass git's own check. */
async function stateOf(cwd) {
  await git(cwd, 'fsck', '--no-progress', '--no-dangling', '--connectivity-only');
  const gitDir = await git(cwd, 'rev-parse', '--absolute-git-dir');
  const shallow = await run('sort', [join(gitDir, 'shallow')]);
  return {
    refs: await git(cwd, 'for-each-ref'),
    head: await git(cwd, 'symbolic-ref', 'HEAD').catch(() => 'detached'),
    shallow: shallow.stdout.split('\n'),
    objects: (
      await git(cwd, 'cat-file', '--batch-all-objects', '--batch-check=%(objectname) %(objecttype)')
    ).split('\n'),
  };
}

export const WAYS = ['http', 'ssh', 'git'].flatMap((transport) =>
  [0, 1, 2].map((version) => ({ transport, version })),
);
