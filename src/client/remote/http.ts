// Requests to someone else's server.
import { once } from 'node:events';
import {
  type Agent,
  request as httpRequest,
  type IncomingHttpHeaders,
  type IncomingMessage,
} from 'node:http';
import { pipeline } from 'node:stream/promises';
import { GitpailError, messageOf, quote } from '../../errors.js';
import { VERSION } from '../../version.js';

const IDLE_TIMEOUT_MS = 300_000;
const MAX_REDIRECTS = 10;
const MAX_MESSAGE = 64 * 1024;

export type Headers = Readonly<Record<string, string>>;

/** It is read again for each attempt. */
export interface StreamedBody {
  readonly length: number;
  open(): AsyncIterable<Buffer>;
}

export interface HttpRequest {
  readonly url: URL;
  /** By default GET, or with a body POST. */
  readonly method?: 'PUT';
  readonly headers?: Headers | undefined;
  readonly body?: Buffer | StreamedBody | undefined;
}

export interface HttpResponse {
  /** After any redirects. */
  readonly url: URL;
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: AsyncIterable<Buffer>;
}

/** How one URL is reached. It is asked for again at each redirect. */
export interface Route {
  /** The request's own have the last word. */
  readonly headers: Headers;
  /** Empty for none. */
  readonly proxy: string;
  readonly ca: Buffer | undefined;
  readonly verifies: boolean;
  readonly signal: AbortSignal | undefined;
}

export class HttpError extends GitpailError {
  readonly url: URL;
  readonly status: number;
  readonly retryAfterMs: number;

  constructor(url: URL, { statusCode: status = 0, headers }: IncomingMessage, said: string) {
    const code =
      ({ 401: 'unauthenticated', 403: 'forbidden', 404: 'not-found' } as const)[status] ?? 'remote';
    super(code, `${showUrl(url)} answered ${status}${said && `: ${quote(said)}`}`);
    this.url = url;
    this.status = status;
    this.retryAfterMs = 1000 * (Number(headers['retry-after']) || 0);
  }
}

/** With neither credentials nor a query, which can be one. */
export const showUrl = ({ origin, pathname }: URL) => origin + pathname;

/** Fails unless the status is a success. An Authorization header is not taken along to another origin. */
export async function send(first: HttpRequest, routeTo: (url: URL) => Route): Promise<HttpResponse> {
  for (let [request, redirects] = [first, 0]; ; redirects++) {
    const { url, headers: own = {} } = request;
    const route = routeTo(url);
    const response = await sendOnce(request, route);
    const { statusCode: status = 0, headers } = response;
    if (status < 300) return { url, status, headers, body: bodyOf(response, url, route.signal) };
    const { location } = headers;
    if (status >= 400 || !location || !URL.canParse(location, url.href) || redirects === MAX_REDIRECTS) {
      throw await refusalIn(response, url);
    }
    response.resume();
    const next = new URL(location, url);
    const kept = Object.entries(own).filter(
      ([name]) => next.origin === url.origin || !/^(authorization|cookie)$/i.test(name),
    );
    request = { ...request, url: next, headers: Object.fromEntries(kept) };
  }
}

async function sendOnce({ url, method, headers, body }: HttpRequest, route: Route): Promise<IncomingMessage> {
  if (!/^https?:$/.test(url.protocol)) throw new GitpailError('remote', `${quote(url.protocol)} is not HTTP`);
  const isSecure = url.protocol === 'https:';
  const { proxy, ca, verifies, signal } = route;
  try {
    const request = (isSecure ? (await import('node:https')).request : httpRequest)(url, {
      method: method ?? (body ? 'POST' : 'GET'),
      // Some hosts speak git's protocol only to an agent that begins so.
      headers: {
        'User-Agent': `git/gitpail-${VERSION}`,
        ...route.headers,
        ...headers,
        ...(body && { 'Content-Length': body.length }),
      },
      agent: proxy ? await proxyAgent(proxy, isSecure) : undefined,
      timeout: IDLE_TIMEOUT_MS,
      ca,
      ...(!verifies && { rejectUnauthorized: false }),
      signal,
    });
    request.on('timeout', () => request.destroy(new Error(`it was silent for ${IDLE_TIMEOUT_MS / 1000} s`)));
    // Once there is a response, it is that which fails.
    request.on('error', () => {});
    const responding = once(request, 'response');
    const sending = !body || Buffer.isBuffer(body) ? void request.end(body) : pipeline(body.open(), request);
    const [response] = await Promise.race([responding, Promise.resolve(sending).then(() => responding)]);
    // A server may refuse a body before it has read it.
    response.on('close', () => request.writableEnded || request.destroy());
    return response;
  } catch (cause) {
    signal?.throwIfAborted();
    throw new GitpailError(
      'remote',
      `cannot reach ${url.origin}: ${messageOf(cause instanceof AggregateError ? cause.errors[0] : cause)}`,
      { cause },
    );
  }
}

async function proxyAgent(proxy: string, isSecure: boolean): Promise<Agent> {
  const url = proxy.includes('://') ? proxy : `http://${proxy}`;
  if (!/^https?:/i.test(url)) throw new Error('the proxy has to be an http or https one');
  return isSecure
    ? new (await import('https-proxy-agent')).HttpsProxyAgent(url)
    : new (await import('http-proxy-agent')).HttpProxyAgent(url);
}

async function* bodyOf(
  response: IncomingMessage,
  url: URL,
  signal: AbortSignal | undefined,
): AsyncGenerator<Buffer> {
  try {
    yield* response;
  } catch (cause) {
    signal?.throwIfAborted();
    throw new GitpailError('remote', `the response from ${url.origin} broke off`, { cause });
  }
}

/** At most `maxBytes` of it. */
export async function textOf(body: AsyncIterable<Buffer>, maxBytes = MAX_MESSAGE): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of body) {
    chunks.push(chunk);
    length += chunk.length;
    if (length >= maxBytes) break;
  }
  return Buffer.concat(chunks).toString();
}

async function refusalIn(response: IncomingMessage, url: URL): Promise<HttpError> {
  const text = await textOf(response).catch(() => '');
  const isPage = response.headers['content-type']?.includes('html');
  const said = isPage ? '' : (/"(?:message|error)"\s*:\s*"((?:[^"\\]|\\.)*)"/.exec(text)?.[1] ?? text.trim());
  return new HttpError(url, response, said);
}
