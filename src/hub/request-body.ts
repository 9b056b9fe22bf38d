import { GitpailError } from '../errors.js';
import { enforceLimit, type Limits } from '../limits.js';

const BULKY = 8;

export interface BodyOptions {
  /** For a route that takes files' contents or lists of them, and may have several times the usual size. */
  readonly isBulky?: boolean;
  /** Only for a route that changes nothing: a page on another site can send a form, with a browser's saved password. */
  readonly takesForm?: boolean;
}

/** Undefined if there is no body. A page on another site can send neither JSON's content type, nor a request with no Origin. */
export async function readJson(
  request: Request,
  limits: Limits,
  { isBulky = false, takesForm = false }: BodyOptions = {},
): Promise<unknown> {
  const type = request.headers.get('Content-Type') ?? '';
  const isJson = /^application\/([\w.-]+\+)?json\s*(;|$)/i.test(type);
  const bytes = await readAll(
    request,
    isBulky ? { ...limits, maxJsonSize: BULKY * limits.maxJsonSize } : limits,
  );
  if (bytes.length === 0 && (isJson || !request.headers.has('Origin'))) return undefined;
  const text = new TextDecoder().decode(bytes);
  if (takesForm && /^application\/x-www-form-urlencoded\s*(;|$)/i.test(type)) {
    return fieldsOf(new URLSearchParams(text));
  }
  if (!isJson) throw new GitpailError('bad-request', 'send a JSON body, with Content-Type: application/json');
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message quotes the body, which may hold a password.
    throw new GitpailError('bad-request', 'the body is not valid JSON');
  }
}

/** A field that comes several times, or as `name[]`, gives a list. */
export function fieldsOf(parameters: URLSearchParams): Record<string, string | string[]> {
  const lists = new Map<string, string[]>();
  for (const [name, value] of parameters) {
    const key = name.replace(/\[\]$/, '');
    const list = lists.get(key) ?? [];
    lists.set(key, list);
    list.push(value);
  }
  return Object.fromEntries(
    Array.from(lists, ([name, list]) => [name, list.length > 1 ? list : (list[0] ?? '')]),
  );
}

async function readAll(request: Request, limits: Limits): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  // Cancelling the body would close the connection before the refusal could be sent.
  for await (const chunk of request.body?.values({ preventCancel: true }) ?? []) {
    length += chunk.length;
    enforceLimit(limits, 'maxJsonSize', length, "the body's size");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
