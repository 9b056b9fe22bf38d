// Drives the real git-lfs, and speaks the LFS API by hand.
import { createHash, randomBytes } from 'node:crypto';
import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { openStore } from '../../src/store/open.ts';
import { clientOf } from './api.js';
import { mustRun, run } from './git.js';
import { tempDir } from './suites.js';

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** An object of these bytes, or of so many random ones. As JSON it has only `oid` and `size`. */
export function lfsObject(content) {
  const bytes = typeof content === 'number' ? randomBytes(content) : Buffer.from(content);
  const named = { oid: sha256(bytes), size: bytes.length };
  return Object.defineProperty(named, 'bytes', { value: bytes });
}

export const pointerTo = ({ oid, size }) =>
  `version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize ${size}\n`;

export const keyOf = ({ oid }) => `lfs/${oid.slice(0, 2)}/${oid.slice(2, 4)}/${oid}`;

export async function keysIn(node, prefix) {
  const store = await openStore(node.config.store);
  const keys = [];
  for await (const { key } of store.list(prefix)) keys.push(key);
  store.close();
  return keys.sort();
}

/** With no credentials, as the URLs of a batch response are used. */
export async function follow(method, href, body, headers) {
  const isJson = body && !Buffer.isBuffer(body);
  const response = await fetch(href, {
    method,
    headers: { ...(isJson && { 'Content-Type': 'application/vnd.git-lfs+json' }), ...headers },
    body: isJson ? JSON.stringify(body) : body,
  });
  const bytes = Buffer.from(await response.arrayBuffer());
  const json = response.headers.get('Content-Type')?.includes('json') && JSON.parse(bytes);
  return { status: response.status, headers: response.headers, bytes, body: json };
}

/** The LFS API of one repository, for a client from `clientOf`. */
export function lfsApi(client, name = 'admin/repo') {
  const base = `/${name}.git/info/lfs`;
  const batch = (operation, objects, more) =>
    client.call('POST', `${base}/objects/batch`, { operation, objects, ...more });
  async function ask(operation, object, more) {
    const { status, body } = await batch(operation, [object], more);
    if (status !== 200) throw new Error(`the batch gave ${status}: ${body.message}`);
    return body.objects[0];
  }
  return {
    base,
    batch,
    ask,
    async upload(object) {
      const { upload, verify } = (await ask('upload', object)).actions;
      await follow('PUT', upload.href, object.bytes);
      const { status, body } = await follow('POST', verify.href, object);
      if (status !== 200) throw new Error(`verify gave ${status}: ${body.message}`);
    },
    /** The SHA-256 of what arrives, or the code of the refusal. */
    async download(object) {
      const { error, actions } = await ask('download', object);
      return error?.code ?? sha256((await follow('GET', actions.download.href)).bytes);
    },
  };
}

export const adminLfs = (node, name) => lfsApi(clientOf(node), name);

/** Sends each part, or those numbered in `only`, and returns the list for the completion. */
export async function putParts({ header }, { bytes }, only) {
  const size = Number(header.chunk_size);
  const numbers =
    only ??
    Object.keys(header)
      .filter((key) => /^\d+$/.test(key))
      .map(Number);
  const put = async (partNumber) => {
    const { status, headers } = await follow(
      'PUT',
      header[partNumber],
      bytes.subarray((partNumber - 1) * size, partNumber * size),
    );
    if (status !== 200) throw new Error(`part ${partNumber} gave ${status}`);
    return { partNumber, etag: headers.get('ETag') };
  };
  return Promise.all(numbers.map(put));
}

/** What `git lfs install` sets, and nothing else. */
const FILTER = {
  'filter.lfs.clean': 'git-lfs clean -- %f',
  'filter.lfs.smudge': 'git-lfs smudge -- %f',
  'filter.lfs.process': 'git-lfs filter-process',
  'filter.lfs.required': 'true',
};

/** A folder in which git runs with git-lfs. */
export function lfsUser({ env: more, config } = {}) {
  const cwd = tempDir();
  const parameters = Object.entries({ ...FILTER, ...config }).map(([key, value]) => `'${key}=${value}'`);
  const env = { ...more, GIT_CONFIG_PARAMETERS: parameters.join(' ') };
  const user = {
    cwd,
    git: (...args) => mustRun('git', args, { cwd, env }),
    tryGit: (...args) => run('git', args, { cwd, env }),
    oidOf: async (path) => sha256(await readFile(join(cwd, path))),

    /** Begins a repository in which `*.bin` is tracked. */
    async init(remote) {
      await user.git('init', '--quiet', '--initial-branch=main');
      await user.git('remote', 'add', 'origin', remote);
      await user.git('lfs', 'track', '*.bin');
      return user;
    },
    async clone(remote) {
      await user.git('clone', '--quiet', remote, '.');
      return user;
    },
    async commit(files) {
      for (const [path, content] of Object.entries(files)) {
        await mkdir(dirname(join(cwd, path)), { recursive: true });
        await writeFile(join(cwd, path), content.bytes ?? content);
      }
      await user.git('add', '--all');
      await user.git('commit', '--quiet', '-m', 'Write files');
      return user;
    },
    push: () => user.git('push', 'origin', 'main'),
  };
  return user;
}
