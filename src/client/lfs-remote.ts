// Downloads from a Git LFS server.
import { z } from 'zod';
import { GitpailError, hasCode, quote } from '../errors.js';
import type { LfsObject } from '../git/lfs-pointer.js';
import { backOff } from '../store/backoff.js';
import { send, showUrl, textOf } from './http.js';

const LFS_JSON = 'application/vnd.git-lfs+json';
const MAX_ANSWER = 16 * 1024 * 1024;
/** In a row, with no byte gained. */
const MAX_FAILURES = 4;

const answerSchema = z.object({
  oid: z.string(),
  authenticated: z.boolean().nullish(),
  actions: z
    .object({
      download: z.object({ href: z.url(), header: z.record(z.string(), z.string()).nullish() }).nullish(),
    })
    .nullish(),
  error: z.object({ message: z.string() }).nullish(),
});
const batchSchema = z.object({ objects: z.array(answerSchema) });

type Answer = z.infer<typeof answerSchema>;

export class LfsRemote {
  readonly #url: URL;
  readonly #credentials: Readonly<Record<string, string>>;

  /** The URL is that of the batch API. */
  constructor(url: URL, credentials: Readonly<Record<string, string>>) {
    this.#url = url;
    this.#credentials = credentials;
  }

  /** If the batch fails, each of its objects does. Nothing here checks a hash. */
  async open(objects: readonly LfsObject[]): Promise<AsyncIterable<Buffer>[]> {
    const answers = this.#batch(objects);
    await answers.catch(() => {});
    return objects.map((object) => this.#download(object, answers));
  }

  async #batch(objects: readonly LfsObject[]): Promise<Map<string, Answer>> {
    const request = {
      operation: 'download',
      transfers: ['basic'],
      objects: objects.map(({ oid, size }) => ({ oid, size })),
    };
    const headers = { ...this.#credentials, Accept: LFS_JSON, 'Content-Type': LFS_JSON };
    const text = await textOf(
      (await send({ url: this.#url, headers, body: Buffer.from(JSON.stringify(request)) })).body,
      MAX_ANSWER,
    );
    try {
      return new Map(batchSchema.parse(JSON.parse(text)).objects.map((answer) => [answer.oid, answer]));
    } catch (cause) {
      throw new GitpailError('remote', `${showUrl(this.#url)} does not answer as an LFS server does`, {
        cause,
      });
    }
  }

  /** After a failure it asks for a new URL, as the old one may have expired, and goes on from where it was. */
  async *#download(object: LfsObject, answers: Promise<Map<string, Answer>>): AsyncGenerator<Buffer> {
    for (let [answer, offset, failures] = [(await answers).get(object.oid), 0, 0]; ; ) {
      try {
        for await (const chunk of this.#read(answer, offset)) {
          [offset, failures] = [offset + chunk.length, 0];
          yield chunk;
        }
        return;
      } catch (error) {
        if (!hasCode(error, 'remote', 'forbidden', 'unauthenticated') || ++failures === MAX_FAILURES) {
          throw error;
        }
      }
      await backOff(failures, { firstMs: 200, mostMs: 5000 });
      answer = (await this.#batch([object])).get(object.oid);
    }
  }

  async *#read(answer: Answer | undefined, offset: number): AsyncGenerator<Buffer> {
    const action = answer?.actions?.download;
    if (!action) {
      throw new GitpailError(
        'not-found',
        `the server does not have it${answer?.error ? `: ${quote(answer.error.message)}` : ''}`,
      );
    }
    const url = new URL(action.href);
    const needsOurs = !answer.authenticated && url.origin === this.#url.origin;
    const headers = {
      ...(needsOurs && this.#credentials),
      ...action.header,
      ...(offset > 0 && { Range: `bytes=${offset}-` }),
    };
    const { status, body } = await send({ url, headers });
    let unwanted = status === 206 ? 0 : offset;
    for await (const chunk of body) {
      if (chunk.length > unwanted) yield chunk.subarray(unwanted);
      unwanted = Math.max(0, unwanted - chunk.length);
    }
  }
}
