// Files go to and from the bucket as streams, the large ones in several ranges at once.
import { createHash } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { readFile, stat, writeFile } from 'node:fs/promises';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import {
  AbortMultipartUploadCommand,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  GetObjectCommand,
  PutObjectCommand,
  UploadPartCommand,
} from '@aws-sdk/client-s3';
import pLimit from 'p-limit';
import { GitpailError } from '../../errors.js';
import { type Bucket, type ObjectAddress, retryTransfer } from './bucket.js';

const MiB = 1024 * 1024;
const BUFFERED_UPLOAD = MiB;
const UPLOAD_PART = 64 * MiB;
export const MAX_UPLOAD_PARTS = 10_000;
const DOWNLOAD_RANGE = 32 * MiB;
const MAX_DOWNLOAD_RANGES = 6;
const PARALLEL_RANGES = 6;

interface Range {
  readonly start: number;
  /** Inclusive, as both HTTP and Node's file streams have it. */
  readonly end: number;
}

/** With this header the bucket refuses bytes that were changed on the way. */
export function contentMd5(bytes: Buffer): string {
  return createHash('md5').update(bytes).digest('base64');
}

export async function uploadBytes({ client }: Bucket, object: ObjectAddress, bytes: Buffer): Promise<void> {
  await client.send(new PutObjectCommand({ ...object, Body: bytes, ContentMD5: contentMd5(bytes) }));
}

export async function uploadFile(bucket: Bucket, object: ObjectAddress, path: string): Promise<void> {
  const { client } = bucket;
  const { size } = await stat(path);
  if (size <= BUFFERED_UPLOAD) return uploadBytes(bucket, object, await readFile(path));
  if (size <= UPLOAD_PART) {
    const whole = { start: 0, end: size - 1 };
    await sendRange(bucket, path, whole, (body, options) =>
      client.send(new PutObjectCommand({ ...object, ...body }), options),
    );
    return;
  }

  await inParts(bucket, object, (upload) =>
    forRanges(size, UPLOAD_PART, MAX_UPLOAD_PARTS, async (range, index) => {
      const sent = await sendRange(bucket, path, range, (body, options) =>
        client.send(new UploadPartCommand({ ...upload, PartNumber: index + 1, ...body }), options),
      );
      return sent.ETag;
    }),
  );
}

/** `sendParts` gives their ETags, in order. If it fails, the object is left as it was. */
export async function inParts(
  { client }: Bucket,
  object: ObjectAddress,
  sendParts: (upload: ObjectAddress & { UploadId: string | undefined }) => Promise<(string | undefined)[]>,
): Promise<void> {
  const { UploadId } = await client.send(new CreateMultipartUploadCommand(object));
  const upload = { ...object, UploadId };
  try {
    const Parts = (await sendParts(upload)).map((ETag, index) => ({ PartNumber: index + 1, ETag }));
    await client.send(new CompleteMultipartUploadCommand({ ...upload, MultipartUpload: { Parts } }));
  } catch (error) {
    // The first failure is the one worth reporting.
    await client.send(new AbortMultipartUploadCommand(upload)).catch(() => {});
    throw error;
  }
}

export async function downloadFile(
  bucket: Bucket,
  object: ObjectAddress,
  size: number,
  path: string,
  onWritten?: (bytes: number) => void,
): Promise<void> {
  /** How far each range has been written, by its start. */
  const reached = new Map<number, number>();
  function note(start: number, written: number): void {
    if (written === 0) return;
    reached.set(start, start + written);
    let whole = 0;
    while (reached.has(whole)) whole = reached.get(whole) ?? size;
    onWritten?.(whole);
  }
  await writeFile(path, '');
  await forRanges(size, DOWNLOAD_RANGE, MAX_DOWNLOAD_RANGES, ({ start, end }) =>
    bucket.transfers(retryTransfer, async () => {
      const response = await bucket.client.send(
        new GetObjectCommand({ ...object, Range: `bytes=${start}-${end}` }),
      );
      const body = response.Body as Readable;
      const total = Number(response.ContentRange?.split('/')[1] ?? response.ContentLength);
      if (total !== size) {
        body.destroy();
        throw new GitpailError('damaged', `${object.Key} has ${total} bytes, not ${size}`);
      }
      const file = createWriteStream(path, { flags: 'r+', start, highWaterMark: MiB });
      const writing = pipeline(body, file);
      body.on('data', () => note(start, file.bytesWritten));
      await writing;
      note(start, file.bytesWritten);
    }),
  );
}

async function sendRange<T>(
  bucket: Bucket,
  path: string,
  range: Range,
  send: (
    body: { Body: Readable; ContentLength: number; ContentMD5: string },
    options: { abortSignal: AbortSignal },
  ) => Promise<T>,
): Promise<T> {
  const read = () => createReadStream(path, { ...range, highWaterMark: MiB / 4 });
  const md5 = createHash('md5');
  for await (const chunk of read()) md5.update(chunk);
  const headers = { ContentLength: range.end - range.start + 1, ContentMD5: md5.digest('base64') };
  const attempt = () => {
    // The SDK does not listen for a failure of the body, and would wait for the rest of it.
    const unreadable = new AbortController();
    const Body = read().on('error', (error) => unreadable.abort(error));
    return send({ Body, ...headers }, { abortSignal: unreadable.signal }).finally(() => Body.destroy());
  };
  return bucket.transfers(() => retryTransfer(attempt));
}

/** Ranges are of one size but for the last, as R2 demands. After a failure, none is left running. */
async function forRanges<T>(
  size: number,
  leastLength: number,
  mostRanges: number,
  transfer: (range: Range, index: number) => Promise<T>,
): Promise<T[]> {
  const length = Math.max(leastLength, Math.ceil(size / mostRanges));
  const limit = pLimit(PARALLEL_RANGES);
  const stop = new AbortController();
  const transfers = Array.from({ length: Math.ceil(size / length) }, (_, index) =>
    limit(() => {
      stop.signal.throwIfAborted();
      return transfer({ start: index * length, end: Math.min(size, (index + 1) * length) - 1 }, index);
    }),
  );
  try {
    return await Promise.all(transfers);
  } finally {
    stop.abort();
    await Promise.allSettled(transfers);
  }
}
