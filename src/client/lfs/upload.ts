// Sends LFS objects to a server: whole, or in parts where the server offers that as the Hugging Face Hub does.
import { createReadStream } from 'node:fs';

import { GitpailError, quote } from '../../errors.js';
import { inParallel } from '../../waiting.js';
import { osPath, show } from '../files.js';
import { type HttpRequest, textOf } from '../remote/http.js';
import type { Link } from '../remote/link.js';
import type { Remote } from '../remote/remotes.js';
import type { Repository } from '../repository/repository.js';
import { withContent } from '../worktree/content.js';
import { type Action, type Answer, LFS_HEADERS, mayHaveExpired } from './remote.js';
import { type LfsFile, LfsStore } from './store.js';
import { distinct, openLfsRemote, sizeOfAll, transferEach, widthOf } from './transfer.js';

const READ_SIZE = 256 * 1024;

/** One that the server has need not be here. */
export async function uploadLfsObjects(
  repository: Repository,
  pointed: readonly LfsFile[],
  remote: Remote,
  link: Link,
): Promise<void> {
  const store = new LfsStore(repository);
  const files = distinct(pointed);
  const server = openLfsRemote(repository, remote, link, 'upload');
  // It is an ES module, which the client's bundle cannot require.
  const { default: pLimit } = await import('p-limit');
  const turns = pLimit(widthOf(repository));
  const advance = repository.context.progress('Uploading LFS objects', sizeOfAll(files));

  /** Returns the ETag. */
  function exchange(answer: Answer, request: HttpRequest, undo = () => {}): Promise<string> {
    return server.retrying(async () => {
      undo();
      const { headers, body } = await server.follow(answer, request);
      await textOf(body);
      return headers.etag ?? '';
    });
  }

  function put(answer: Answer, { href, header }: Action, start: number, end: number): Promise<string> {
    let sent = 0;
    async function* open(): AsyncGenerator<Buffer> {
      for await (const chunk of createReadStream(osPath(store.pathOf(answer.oid)), {
        start,
        end: end - 1,
        highWaterMark: READ_SIZE,
      })) {
        sent += chunk.length;
        advance(chunk.length);
        yield chunk;
      }
    }
    function undo(): void {
      advance(-sent);
      sent = 0;
    }
    // The body has a length, which a bucket insists on.
    const headers = Object.fromEntries(
      Object.entries(header ?? {}).filter(([name]) => !/^transfer-encoding$/i.test(name)),
    );
    const request = {
      url: new URL(href),
      method: 'PUT',
      headers: { 'Content-Type': 'application/octet-stream', ...headers },
      body: { length: end - start, open },
    } as const;
    return turns(exchange, answer, request, undo);
  }

  const post = (answer: Answer, { href, header }: Action, message: object) =>
    exchange(answer, {
      url: new URL(href),
      headers: { ...LFS_HEADERS, ...header },
      body: Buffer.from(JSON.stringify(message)),
    });

  async function putInParts(
    { oid, size }: LfsFile,
    answer: Answer,
    { href, header }: Action,
    partSize: number,
  ): Promise<void> {
    const urls = Object.entries(header ?? {})
      .filter(([key]) => /^\d+$/.test(key))
      .sort(([a], [b]) => Number(a) - Number(b));
    if (urls.length !== Math.ceil(size / partSize))
      throw new GitpailError('remote', `the server gave ${urls.length} URLs for parts of ${partSize} bytes`);
    const parts = urls.map(([, url], index) => ({ url, partNumber: index + 1, etag: '' }));
    await inParallel(parts, widthOf(repository), async (part) => {
      const start = (part.partNumber - 1) * partSize;
      part.etag = await put(
        { ...answer, authenticated: true },
        { href: part.url },
        start,
        Math.min(size, start + partSize),
      );
    });
    await post(answer, { href }, { oid, parts: parts.map(({ partNumber, etag }) => ({ partNumber, etag })) });
  }

  async function send(file: LfsFile, answer: Answer | undefined): Promise<void> {
    if (!answer || answer.error)
      throw new GitpailError(
        'remote',
        `the server refused it: ${quote(answer?.error?.message ?? 'no answer')}`,
      );
    const { upload, verify } = answer.actions ?? {};
    if (!upload) return advance(file.size);
    const path = store.pathOf(file.oid);
    if (!store.has(file)) {
      throw new GitpailError(
        'not-found',
        `neither the server nor this machine has ${file.oid}: run gitpail add --renormalize on the file if it is here, or gitpail lfs fetch --all with a remote that has it`,
      );
    }
    if (!(await withContent(path, (content) => store.isSound(file, content)))) {
      throw new GitpailError('damaged', `${show(path)} does not have the hash that it is named for`);
    }
    const partSize = Number(upload.header?.chunk_size);
    await (partSize > 0 ? putInParts(file, answer, upload, partSize) : put(answer, upload, 0, file.size));
    if (verify) await post(answer, verify, { oid: file.oid, size: file.size });
  }

  await transferEach(repository, server, 'upload', files, (file, answer) =>
    send(file, answer).catch(async (error) => {
      if (!mayHaveExpired(error)) throw error;
      await send(file, (await server.batch('upload', [file])).get(file.oid));
    }),
  );
}
