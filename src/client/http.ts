// Requests to someone else's server.
import { once } from 'node:events';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { HttpProxyAgent } from 'http-proxy-agent';
import { HttpsProxyAgent } from 'https-proxy-agent';
import { getProxyForUrl } from 'proxy-from-env';
import { GitpailError, messageOf, quote } from '../errors.js';
import { VERSION } from '../version.js';

const IDLE_TIMEOUT_MS = 300_000;
const MAX_REDIRECTS = 10;
const MAX_MESSAGE = 64 * 1024;

export interface HttpRequest {
  readonly url: URL;
  readonly headers?: Readonly<Record<string, string>>;
  /** With one, the request is a POST. */
  readonly body?: Buffer;
}

export interface HttpResponse {
  /** After any redirects. */
  readonly url: URL;
  readonly status: number;
  readonly contentType: string;
  readonly body: AsyncIterable<Buffer>;
}

/** With neither credentials nor a query, which can be one. */
export const showUrl = ({ origin, pathname }: URL) => origin + pathname;

/** Fails unless the status is a success. An Authorization header is not taken along to another origin. */
export async function send({ url: first, headers: given = {}, body }: HttpRequest): Promise<HttpResponse> {
  let [url, headers] = [first, given];
  for (let redirects = 0; ; redirects++) {
    const response = await sendOnce({ url, headers, body });
    const {
      statusCode: status = 0,
      headers: { location, 'content-type': contentType = '' },
    } = response;
    if (status < 300) return { url, status, contentType, body: bodyOf(response, url) };
    if (status >= 400 || !location || !URL.canParse(location, url.href) || redirects === MAX_REDIRECTS) {
      throw await refusalIn(response, url);
    }
    response.resume();
    const next = new URL(location, url);
    if (next.origin !== url.origin) {
      headers = Object.fromEntries(
        Object.entries(headers).filter(([name]) => name.toLowerCase() !== 'authorization'),
      );
    }
    url = next;
  }
}

async function sendOnce({ url, headers, body }: HttpRequest): Promise<IncomingMessage> {
  if (!/^https?:$/.test(url.protocol)) throw new GitpailError('remote', `${quote(url.protocol)} is not HTTP`);
  const isSecure = url.protocol === 'https:';
  try {
    const proxy = getProxyForUrl(url.href);
    const request = (isSecure ? httpsRequest : httpRequest)(url, {
      method: body ? 'POST' : 'GET',
      // Some hosts speak git's protocol only to an agent that begins so.
      headers: { 'User-Agent': `git/gitpail-${VERSION}`, ...headers },
      agent: proxy ? new (isSecure ? HttpsProxyAgent : HttpProxyAgent)(proxy) : undefined,
      timeout: IDLE_TIMEOUT_MS,
    });
    request.on('timeout', () => request.destroy(new Error(`it was silent for ${IDLE_TIMEOUT_MS / 1000} s`)));
    // Once there is a response, it is that which fails.
    request.on('error', () => {});
    const [response] = await once(request.end(body), 'response');
    return response;
  } catch (cause) {
    throw new GitpailError('remote', `cannot reach ${url.origin}: ${messageOf(cause)}`, { cause });
  }
}

async function* bodyOf(response: IncomingMessage, url: URL): AsyncGenerator<Buffer> {
  try {
    yield* response;
  } catch (cause) {
    throw new GitpailError('remote', `the response from ${url.origin} broke off`, { cause });
  }
}

/** At most `maxBytes` of it. */
export async function textOf(body: AsyncIterable<Buffer>, maxBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of body) {
    chunks.push(chunk);
    length += chunk.length;
    if (length >= maxBytes) break;
  }
  return Buffer.concat(chunks).toString();
}

async function refusalIn(response: IncomingMessage, url: URL): Promise<GitpailError> {
  const text = await textOf(response, MAX_MESSAGE).catch(() => '');
  const isPage = response.headers['content-type']?.includes('html');
  const said = isPage ? '' : (/"(?:message|error)"\s*:\s*"((?:[^"\\]|\\.)*)"/.exec(text)?.[1] ?? text.trim());
  const code =
    ({ 401: 'unauthenticated', 403: 'forbidden', 404: 'not-found' } as const)[response.statusCode ?? 0] ??
    'remote';
  return new GitpailError(
    code,
    `${showUrl(url)} answered ${response.statusCode}${said && `: ${quote(said)}`}`,
  );
}
