// Speaks the Hugging Face API by hand.
import { clientOf, createRepo } from './api.js';
import { follow } from './lfs.js';

export const inline = (path, content) => ({
  key: 'file',
  value: { path, encoding: 'base64', content: Buffer.from(content).toString('base64') },
});
export const lfsFile = (path, object) => ({ key: 'lfsFile', value: { path, algo: 'sha256', ...object } });
export const deleted = (path) => ({
  key: path.endsWith('/') ? 'deletedFolder' : 'deletedFile',
  value: { path },
});

/** One model, for a client from `clientOf`. */
export function hubRepo(node, client = clientOf(node), name = 'admin/repo') {
  const base = `/api/models/${name}`;
  const authorized = client.token ? { Authorization: `Bearer ${client.token}` } : {};
  const post = (path, text) =>
    follow('POST', `${node.url}${base}/${path}`, Buffer.from(text), {
      ...authorized,
      'Content-Type': 'application/x-ndjson',
    });
  const repo = {
    post,
    call: (method, path, body) => client.call(method, base + path, body),
    ok: (method, path, body) => client.ok(method, base + path, body),
    tryCommit(lines, { to = 'main', ...header } = {}) {
      const all = [{ key: 'header', value: { summary: 'Change', ...header } }, ...lines];
      return post(`commit/${to}`, all.map((line) => JSON.stringify(line)).join('\n'));
    },
    /** Takes lines, or contents by path. Returns the commit's id. */
    async commit(changes, options) {
      const lines = Array.isArray(changes) ? changes : Object.entries(changes).map((file) => inline(...file));
      const { status, body } = await repo.tryCommit(lines, options);
      if (status !== 200) throw new Error(`the commit gave ${status}: ${body.error}`);
      return body.commitOid;
    },
    resolve: (path, { at = 'main', method = 'GET', form = 'resolve', headers, redirect } = {}) =>
      fetch(`${node.url}/${name}/${form}/${at}/${encodeURIComponent(path).replaceAll('%2F', '/')}`, {
        method,
        redirect,
        headers: { ...authorized, ...headers },
      }),
    text: async (path, options) => (await repo.resolve(path, options)).text(),
    paths: async (at = 'main') =>
      (await repo.ok('GET', `/revision/${at}`)).siblings.map(({ rfilename }) => rfilename),
  };
  return repo;
}

export async function newHubRepo(node, name = 'admin/repo') {
  await createRepo(clientOf(node), name, { empty: false });
  return hubRepo(node, undefined, name);
}

/** Follows the Link headers, and returns each page. */
export async function pagesOf(client, first, between = async () => {}) {
  const pages = [];
  for (let path = first; path && pages.length < 1000; ) {
    const { body, headers } = await client.call('GET', path);
    pages.push(body);
    path = /^<(http.*)>; rel="next"$/.exec(headers.get('Link'))?.[1];
    await between();
  }
  return pages;
}
