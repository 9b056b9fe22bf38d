// Git's names in URLs. They are bytes, which the router would decode as UTF-8.
import type { Context } from 'hono';
import type { ByteString } from '../git/byte-string.js';

export function encodeName(name: ByteString): string {
  return name.replace(
    /[^\w.~-]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  );
}

export const encodePath = (path: ByteString) => path.split('/').map(encodeName).join('/');

/** The request's path as it was sent, less any sub-path that the server is under. */
export function rawPathOf({ req }: Context): string {
  return `/${new URL(req.url).pathname
    .split('/')
    .slice(1 - req.path.split('/').length)
    .join('/')}`;
}

/** Those from the route's parameter of this name on. */
export function segmentsFrom(c: Context, parameter: string): ByteString[] {
  const place = c.req.routePath.split('/').findIndex((part) => part.startsWith(`:${parameter}`));
  const segments = place < 0 ? [] : rawPathOf(c).split('/').slice(place).filter(Boolean);
  return segments.map((segment) =>
    segment.replace(/%([0-9a-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
  );
}

export function withQuery(path: string, query: Readonly<Record<string, string | undefined>>): string {
  const search = `${new URLSearchParams(Object.entries(query).flatMap(([name, value]): [string, string][] => (value ? [[name, value]] : [])))}`;
  return search ? `${path}?${search}` : path;
}
