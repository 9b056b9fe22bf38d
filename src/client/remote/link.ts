// The way to one remote: its settings, and which credentials may go to which host.
import { getProxyForUrl } from 'proxy-from-env';
import { GitpailError } from '../../errors.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import { parseBoolean } from '../../git/config.js';
import type { Context, Credentials } from '../context.js';
import { readBytes, show } from '../files.js';
import type { Settings } from '../repository/settings.js';
import {
  type Headers,
  HttpError,
  type HttpRequest,
  type HttpResponse,
  type Route,
  send,
  showUrl,
} from './http.js';
import { credentialsIn, findLogin } from './logins.js';
import { withoutCredentials } from './remotes.js';

/** Hosts take a token under any name. */
export const ANY_USER = 'gitpail';

export function parseRemoteUrl(text: ByteString): URL {
  if (/^https?:\/\//i.test(text) && URL.canParse(toText(text))) return new URL(toText(text));
  const shown = show(withoutCredentials(text));
  if (/^https?:/i.test(text)) throw new GitpailError('bad-request', `${shown} is not a valid URL`);
  if (/[:/.]/.test(text))
    throw new GitpailError(
      'bad-request',
      `gitpail reaches only http and https remotes: for ${shown}, use git`,
    );
  throw new GitpailError('not-found', `${shown} does not appear to be a git repository`);
}

/** What has been tried for one origin. */
interface Account {
  readonly untried: AsyncIterator<Credentials>;
  current: Promise<Credentials | undefined>;
  accepted: Credentials | undefined;
}

/**
 * What came with the URL, and GITPAIL_TOKEN, go only to the URL's own origin. Any other, to which a redirect or a
 * repository's .lfsconfig may lead, gets only a login of its own.
 */
export class Link {
  readonly context: Context;
  /** With no credentials, and no slash at its end. */
  readonly address: string;
  readonly #url: URL;
  readonly #settings: Settings | undefined;
  readonly #accounts = new Map<string, Account>();

  constructor(context: Context, url: URL, settings?: Settings) {
    this.context = context;
    this.address = showUrl(url).replace(/\/+$/, '');
    this.#url = url;
    this.#settings = settings;
  }

  /** Credentials are looked for once a server asks for them. */
  async send(request: HttpRequest): Promise<HttpResponse> {
    for (;;) {
      const sent = new Map<string, Credentials | undefined>();
      try {
        return await send(request, (url) => {
          const credentials = this.#accountAt(url.origin).accepted;
          sent.set(url.origin, credentials);
          return this.#routeTo(url, credentials);
        });
      } catch (error) {
        if (!(error instanceof HttpError) || error.status !== 401) throw error;
        await this.#tryOthers(error, sent.get(error.url.origin));
      }
    }
  }

  /** For a URL that is its own permission. */
  sendAnonymously(request: HttpRequest): Promise<HttpResponse> {
    return send(request, (url) => ({ ...this.#routeTo(url, undefined), headers: {} }));
  }

  /** Requests that are refused together share one question. */
  async #tryOthers(refusal: HttpError, refused: Credentials | undefined): Promise<void> {
    const account = this.#accountAt(refusal.url.origin);
    account.current = account.current.then(async (last) =>
      last === refused ? (await account.untried.next()).value : last,
    );
    account.accepted = await account.current;
    if (account.accepted) return;
    const advice = refused
      ? 'authentication failed'
      : `credentials are needed, from gitpail login ${refusal.url.origin}${refusal.url.origin === this.#url.origin ? ' or GITPAIL_TOKEN' : ''}`;
    throw new GitpailError('unauthenticated', `${advice}: ${refusal.message}`);
  }

  #accountAt(origin: string): Account {
    const given = origin === this.#url.origin && this.#url.password ? credentialsIn(this.#url) : undefined;
    const account = this.#accounts.get(origin) ?? {
      untried: this.#candidatesFor(origin),
      current: Promise.resolve(given),
      accepted: given,
    };
    this.#accounts.set(origin, account);
    return account;
  }

  async *#candidatesFor(origin: string): AsyncGenerator<Credentials> {
    const { env, options } = this.context;
    const given = origin === this.#url.origin ? credentialsIn(this.#url) : undefined;
    if (given?.password) return;
    const token = given && env.GITPAIL_TOKEN?.trim();
    if (token) yield { username: given.username || ANY_USER, password: token };
    const login = findLogin(this.context, origin);
    if (login) yield login;
    // A URL may have a token in place of the user's name.
    if (given?.username) yield { username: given.username, password: given.username };
    const asked = await options.askCredentials?.(origin, given?.username || undefined);
    if (asked) yield asked;
  }

  #routeTo(url: URL, credentials: Credentials | undefined): Route {
    const { context } = this;
    const caFile = context.variable('GIT_SSL_CAINFO') ?? this.#valuesFor(url, 'sslcainfo').at(-1);
    const ca = caFile ? readBytes(caFile) : undefined;
    if (caFile && !ca)
      throw new GitpailError('configuration', `there is no file of certificates at ${show(caFile)}`);
    const basic =
      credentials && Buffer.from(`${credentials.username}:${credentials.password}`).toString('base64');
    return {
      headers: {
        ...(url.origin === this.#url.origin && this.#extraHeaders(url)),
        ...(basic && { Authorization: `Basic ${basic}` }),
      },
      proxy: this.#valuesFor(url, 'proxy').at(-1) ?? getProxyForUrl(url.href),
      ca,
      verifies:
        !context.variable('GIT_SSL_NO_VERIFY') &&
        parseBoolean(this.#valuesFor(url, 'sslverify').at(-1) ?? null) !== false,
      signal: context.signal,
    };
  }

  #extraHeaders(url: URL): Headers {
    const lines = this.#valuesFor(url, 'extraheader');
    const pairs = lines
      .slice(lines.lastIndexOf('') + 1)
      .map((line) => /^([\w-]+): *(.*)$/.exec(line)?.slice(1) ?? []);
    return Object.fromEntries(pairs.filter((pair) => pair.length > 0));
  }

  /** Of `http.NAME`, and then of each `http.URL.NAME` that covers the URL. */
  #valuesFor(url: URL, name: string): ByteString[] {
    const covers = ([scope]: [ByteString, ByteString]) =>
      `${showUrl(url)}/`.startsWith(scope.replace(/\/?$/, '/'));
    const scoped = this.#settings?.bySubsection('http', name).filter(covers) ?? [];
    return [
      ...(this.#settings?.all(`http.${name}`) ?? []),
      ...scoped.sort(([a], [b]) => a.length - b.length).map(([, value]) => value),
    ];
  }
}
