import { TOKEN } from './node.js';
import { withToken } from './server-process.js';

/** Calls the JSON API with a token, or with null as a stranger. */
export function clientOf(node, token = TOKEN, more = {}) {
  async function call(method, path, body) {
    const headers = {
      ...(token && { Authorization: `Bearer ${token}` }),
      'Content-Type': 'application/json',
      ...more,
    };
    const response = await fetch(path.startsWith('/') ? node.url + path : path, {
      method,
      headers,
      body: body && JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = response.headers.get('Content-Type')?.includes('json');
    return {
      status: response.status,
      headers: response.headers,
      body: isJson && text ? JSON.parse(text) : text,
    };
  }
  return {
    token,
    call,
    status: async (...request) => (await call(...request)).status,
    /** The body of a response that must be a success. */
    async ok(...request) {
      const { status, body } = await call(...request);
      if (status !== 200) {
        throw new Error(`${request[0]} ${request[1]} gave ${status}: ${JSON.stringify(body)}`);
      }
      return body;
    },
    remote: (name) => `${token ? withToken(node.url, token) : node.url}/${name}`,
  };
}

/** A client with a new token of an existing user. */
export async function tokenFor(node, user, limits = {}) {
  const { token, id } = await clientOf(node).ok('POST', `/api/users/${user}/tokens`, {
    name: 'test',
    ...limits,
  });
  return { ...clientOf(node, token), tokenId: id };
}

export async function newUser(node, name, more) {
  await clientOf(node).ok('POST', '/api/users', { name, ...more });
  return tokenFor(node, name);
}

/** `id` is `NAMESPACE/NAME`. */
export function createRepo(client, id, more) {
  const [organization, name] = id.split('/');
  return client.ok('POST', '/api/repos/create', { organization, name, empty: true, ...more });
}

export async function listedBy(client, path = '/api/repos') {
  return (await client.ok('GET', path)).map(({ id }) => id);
}
