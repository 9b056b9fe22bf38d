// Bytes that pass through the node to or from the bucket, and are never on its disk.
import type { Readable } from 'node:stream';
import { GetObjectCommand, UploadPartCommand } from '@aws-sdk/client-s3';
import { cutShortInStore } from '../store.js';
import { type Bucket, type ObjectAddress, retryTransfer, statusOf } from './bucket.js';
import { contentMd5, inParts, MAX_UPLOAD_PARTS, uploadBytes } from './transfer.js';

/** The least that S3 allows. */
const LEAST_PART = 5 * 1024 * 1024;
/** What one upload keeps in memory, unless it needs such large parts that two of them are more. */
const BUFFERED = 3 * LEAST_PART;
const MAX_SPARE_PARTS = 6;
const MAX_BREAKS = 3;

/** Parts are held in memory until the bucket has them, so that each can be sent again. */
export async function uploadStream(
  bucket: Bucket,
  object: ObjectAddress,
  size: number,
  source: AsyncIterable<Buffer>,
): Promise<void> {
  const partSize = Math.max(LEAST_PART, Math.ceil(size / MAX_UPLOAD_PARTS));
  if (size <= partSize) {
    const chunks: Buffer[] = [];
    for await (const chunk of source) chunks.push(chunk);
    return bucket.transfers(uploadBytes, bucket, object, Buffer.concat(chunks));
  }

  await inParts(bucket, object, async (upload) => {
    const sent: Promise<string | undefined>[] = [];
    const buffers: Buffer[] = [];
    const spare = partSize === LEAST_PART ? bucket.spareParts : [];
    const bufferCount = Math.max(2, Math.floor(BUFFERED / partSize));
    async function freeBuffer(): Promise<Buffer> {
      await sent[sent.length - bufferCount];
      const turn = sent.length % bufferCount;
      buffers[turn] ??= spare.pop() ?? Buffer.allocUnsafe(partSize);
      return buffers[turn];
    }

    try {
      for await (const Body of cutIntoParts(source, freeBuffer)) {
        const part = { ...upload, PartNumber: sent.length + 1, Body, ContentMD5: contentMd5(Body) };
        const sending = bucket.transfers(
          async () => (await bucket.client.send(new UploadPartCommand(part))).ETag,
        );
        // A failure is noticed when the part's buffer is next needed.
        sending.catch(() => {});
        sent.push(sending);
      }
      const etags = await Promise.all(sent);
      spare.push(...buffers.slice(0, MAX_SPARE_PARTS - spare.length));
      return etags;
    } finally {
      await Promise.allSettled(sent);
    }
  });
}

async function* cutIntoParts(
  source: AsyncIterable<Buffer>,
  freeBuffer: () => Promise<Buffer>,
): AsyncGenerator<Buffer> {
  let part: Buffer | undefined;
  let filled = 0;
  for await (const chunk of source) {
    for (let taken = 0; taken < chunk.length; ) {
      part ??= await freeBuffer();
      const count = chunk.copy(part, filled, taken);
      taken += count;
      filled += count;
      if (filled < part.length) continue;
      yield part;
      [part, filled] = [undefined, 0];
    }
  }
  if (part) yield part.subarray(0, filled);
}

/** A response that breaks off, as one does when its reader pauses for long, is taken up where it stopped. */
export async function* downloadStream(
  { streamingClient }: Bucket,
  object: ObjectAddress,
  start: number,
  end: number,
): AsyncGenerator<Buffer> {
  for (let offset = start, breaks = 0; offset < end; ) {
    const request = { ...object, Range: `bytes=${offset}-${end - 1}` };
    const { Body } = await retryTransfer(() => streamingClient.send(new GetObjectCommand(request))).catch(
      (error) => {
        throw statusOf(error) === 416 ? cutShortInStore(object.Key) : error;
      },
    );
    try {
      for await (const chunk of Body as Readable) {
        offset += chunk.length;
        breaks = 0;
        yield chunk;
      }
    } catch (error) {
      if (++breaks === MAX_BREAKS) throw error;
      continue;
    }
    if (offset < end) throw cutShortInStore(object.Key);
  }
}
