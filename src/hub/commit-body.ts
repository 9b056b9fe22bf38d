// The body of a commit: one JSON object a line. Contents go to a file as they arrive.

import { open } from 'node:fs/promises';
import { z } from 'zod';
import { GitpailError, quote } from '../errors.js';
import { fromText } from '../git/byte-string.js';
import { parsePointer } from '../git/lfs-pointer.js';
import { checkPath } from '../git/snapshot/path.js';
import { validate } from './api.js';
import type { CommitRequest, RequestedChange } from './commit.js';
import { message } from './repository-api.js';

/** A line is held in memory. `preupload` sends larger files by way of LFS. */
export const MAX_INLINE = 32 * 1024 * 1024;
const MAX_LINE = 1.5 * MAX_INLINE;
const MAX_CHANGES = 200_000;

const path = z.string();
const line = <Key extends string, Value extends z.ZodType>(key: Key, value: Value) =>
  z.object({ key: z.literal(key), value });

const inlineFile = z.object({
  path,
  content: z.string(),
  encoding: z.enum(['base64', 'utf-8']).default('utf-8'),
});

const headerLine = line(
  'header',
  z.object({
    summary: message.trim().min(1),
    description: message.nullish(),
    parentCommit: z
      .string()
      .regex(/^[0-9a-f]{5,64}$/i, 'it must be the id of a commit, or at least 5 of its first digits')
      .nullish(),
  }),
);
const changeLine = z.discriminatedUnion('key', [
  line('file', inlineFile),
  line(
    'lfsFile',
    z.object({
      path,
      algo: z.enum(['sha256', 'sha_256']).optional(),
      oid: z.string(),
      size: z.number().nullish(),
    }),
  ),
  line('deletedFile', z.object({ path })),
  line('deletedFolder', z.object({ path })),
]);

/** `lines` gives the value of each line's JSON. */
export async function readCommit(
  lines: AsyncIterable<unknown> | Iterable<unknown>,
  contentsPath: string,
): Promise<CommitRequest> {
  const changes: RequestedChange[] = [];
  const inlinePointers: CommitRequest['inlinePointers'] = [];
  let header: z.output<typeof headerLine> | undefined;
  let offset = 0;
  const contents = await open(contentsPath, 'wx');
  try {
    for await (const json of lines) {
      if (!header) {
        header = validate('first line', headerLine, json);
        continue;
      }
      if (changes.length === MAX_CHANGES) {
        throw new GitpailError('too-large', `a commit can have ${MAX_CHANGES} changes`);
      }
      const { key, value } = validate(`line ${changes.length + 2}`, changeLine, json);
      if (key === 'file') {
        const bytes = contentOf(value);
        changes.push({ kind: 'inline', path: checkPath(value.path), offset, size: bytes.length });
        const pointer = parsePointer(bytes);
        if (pointer) inlinePointers.push({ ...pointer, path: fromText(value.path) });
        offset += bytes.length;
        await contents.appendFile(bytes);
      } else if (key === 'lfsFile') {
        changes.push({
          kind: 'lfs',
          path: checkPath(value.path),
          oid: value.oid,
          size: value.size ?? undefined,
        });
      } else {
        // Whatever a push has brought can be deleted, valid or not.
        changes.push({
          kind: key === 'deletedFile' ? 'delete-file' : 'delete-folder',
          path: fromText(value.path.replace(/\/$/, '')),
        });
      }
    }
  } finally {
    await contents.close();
  }
  if (!header) throw new GitpailError('bad-request', 'the body must begin with a header line');
  return { ...header.value, changes, inlinePointers, contentsPath };
}

function contentOf({ path, content, encoding }: z.output<typeof inlineFile>): Buffer {
  const bytes = Buffer.from(content, encoding);
  // Node passes over whatever is not base64.
  if (
    encoding === 'utf-8' ||
    bytes.toString('base64').replace(/={1,2}$/, '') === content.replace(/\s/g, '').replace(/={1,2}$/, '')
  )
    return bytes;
  throw new GitpailError('bad-request', `the content of ${quote(path)} is not valid base64`);
}

/** A form on another site cannot send this content type, and so cannot act with a browser's saved password. */
export async function* jsonLinesOf(request: Request): AsyncGenerator<unknown> {
  if (!/^application\/x-ndjson\s*(;|$)/i.test(request.headers.get('Content-Type') ?? '')) {
    throw new GitpailError('bad-request', 'send lines of JSON, with Content-Type: application/x-ndjson');
  }
  const pieces: Uint8Array[] = [];
  let [length, number] = [0, 0];
  function* finishLine(): Generator<unknown> {
    const text = Buffer.concat(pieces.splice(0)).toString();
    [length, number] = [0, number + 1];
    if (text.trim() !== '') yield parseLine(text, number);
  }

  for await (const chunk of request.body?.values({ preventCancel: true }) ?? []) {
    const bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    for (let start = 0; start < bytes.length; ) {
      const end = bytes.indexOf(0x0a, start) + 1 || bytes.length;
      pieces.push(bytes.subarray(start, end));
      length += end - start;
      if (length > MAX_LINE) {
        throw new GitpailError('too-large', 'a file over 32 MiB cannot come inline: upload it to LFS');
      }
      if (bytes[end - 1] === 0x0a) yield* finishLine();
      start = end;
    }
  }
  yield* finishLine();
}

function parseLine(text: string, number: number): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new GitpailError('bad-request', `line ${number} of the body is not valid JSON`);
  }
}
