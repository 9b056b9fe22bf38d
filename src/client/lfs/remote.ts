// A Git LFS server's batch API, and the reading of an object from it.
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { GitpailError, hasCode, quote } from '../../errors.js';
import type { LfsObject } from '../../git/lfs-pointer.js';
import { HttpError, type HttpRequest, type HttpResponse, showUrl, textOf } from '../remote/http.js';
import type { Link } from '../remote/link.js';

export const LFS_HEADERS = {
  Accept: 'application/vnd.git-lfs+json',
  'Content-Type': 'application/vnd.git-lfs+json',
};
export const BATCH_SIZE = 100;
const MAX_ANSWER = 64 * 1024 * 1024;
/** In a row, with nothing gained. */
const MAX_FAILURES = 6;
const WAIT_MS = { first: 200, most: 60_000 };

const actionSchema = z.object({ href: z.url(), header: z.record(z.string(), z.string()).nullish() });
const answerSchema = z.object({
  oid: z.string(),
  authenticated: z.boolean().nullish(),
  actions: z
    .object({
      download: actionSchema.nullish(),
      upload: actionSchema.nullish(),
      verify: actionSchema.nullish(),
    })
    .nullish(),
  error: z.object({ message: z.string() }).nullish(),
});
const batchSchema = z.object({ objects: z.array(answerSchema) });

export type Action = z.infer<typeof actionSchema>;
export type Answer = z.infer<typeof answerSchema>;

/** Where git-lfs looks for a repository's, unless it is told otherwise. */
export const lfsAddressOf = (repository: string) => `${repository.replace(/\.git$/, '')}.git/info/lfs`;

/** A URL from a batch may have expired. */
export const mayHaveExpired = (error: unknown) =>
  error instanceof HttpError && hasCode(error, 'forbidden', 'unauthenticated');

function mayPass(error: unknown): boolean {
  return error instanceof HttpError
    ? [408, 429, 500, 502, 503, 504].includes(error.status)
    : hasCode(error, 'remote');
}

export class LfsRemote {
  readonly #link: Link;
  readonly #url: URL;

  constructor(link: Link, address: string) {
    this.#link = link;
    this.#url = new URL(`${address}/objects/batch`);
  }

  async batch(operation: 'download' | 'upload', objects: readonly LfsObject[]): Promise<Map<string, Answer>> {
    const transfers = operation === 'upload' ? ['basic', 'multipart'] : ['basic'];
    const body = Buffer.from(
      JSON.stringify({ operation, transfers, objects: objects.map(({ oid, size }) => ({ oid, size })) }),
    );
    const text = await this.retrying(async () =>
      textOf((await this.#link.send({ url: this.#url, headers: LFS_HEADERS, body })).body, MAX_ANSWER),
    );
    try {
      return new Map(batchSchema.parse(JSON.parse(text)).objects.map((answer) => [answer.oid, answer]));
    } catch (cause) {
      throw new GitpailError('remote', `${showUrl(this.#url)} does not answer as an LFS server does`, {
        cause,
      });
    }
  }

  /** To a URL from a batch. Our credentials go along only if it is the LFS server's own, and has none. */
  follow({ authenticated }: Answer, request: HttpRequest): Promise<HttpResponse> {
    const hasOwn =
      authenticated || Object.keys(request.headers ?? {}).some((name) => /^authorization$/i.test(name));
    return !hasOwn && request.url.origin === this.#url.origin
      ? this.#link.send(request)
      : this.#link.sendAnonymously(request);
  }

  /** Tries again after a failure that may pass. */
  async retrying<T>(work: () => Promise<T>): Promise<T> {
    for (let failures = 1; ; failures++) {
      try {
        return await work();
      } catch (error) {
        if (!mayPass(error)) throw error;
        await this.#wait(error, failures);
      }
    }
  }

  /** After a failure it asks for a new URL, and goes on from where it was. Nothing here checks a hash. */
  async *read(object: LfsObject, first: Answer | undefined, start = 0): AsyncGenerator<Buffer> {
    for (let [answer, offset, failures] = [first, start, 0]; ; ) {
      try {
        for await (const chunk of this.#readOnce(answer, offset)) {
          [offset, failures] = [offset + chunk.length, 0];
          yield chunk;
        }
        return;
      } catch (error) {
        if (!mayPass(error) && !(mayHaveExpired(error) && failures === 0)) throw error;
        await this.#wait(error, ++failures);
      }
      answer = (await this.batch('download', [object])).get(object.oid);
    }
  }

  async #wait(error: unknown, failures: number): Promise<void> {
    if (failures === MAX_FAILURES) throw error;
    const asked = error instanceof HttpError ? error.retryAfterMs : 0;
    const ms = Math.max(asked, (0.5 + Math.random() / 2) * WAIT_MS.first * 2 ** (failures - 1));
    await sleep(Math.min(ms, WAIT_MS.most), undefined, { signal: this.#link.context.signal });
  }

  async *#readOnce(answer: Answer | undefined, offset: number): AsyncGenerator<Buffer> {
    const action = answer?.actions?.download;
    if (!action) {
      throw new GitpailError(
        'not-found',
        `the server does not have it${answer?.error ? `: ${quote(answer.error.message)}` : ''}`,
      );
    }
    const headers = { ...action.header, ...(offset > 0 && { Range: `bytes=${offset}-` }) };
    const { status, body } = await this.follow(answer, { url: new URL(action.href), headers });
    let unwanted = status === 206 ? 0 : offset;
    for await (const chunk of body) {
      if (chunk.length > unwanted) yield chunk.subarray(unwanted);
      unwanted = Math.max(0, unwanted - chunk.length);
    }
  }
}
