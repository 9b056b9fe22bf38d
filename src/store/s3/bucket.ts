import type { S3Client } from '@aws-sdk/client-s3';
import type { LimitFunction } from 'p-limit';
import { GitpailError, messageOf } from '../../errors.js';
import { backOff } from '../backoff.js';
import { checkKey } from '../store.js';

/** An object in a bucket, spelt as the SDK's commands take it. */
export interface ObjectAddress {
  readonly Bucket: string;
  readonly Key: string;
}

export interface Bucket {
  readonly client: S3Client;
  /** For reads that last as long as someone else's download. It has connections of its own. */
  readonly streamingClient: S3Client;
  /** For the URLs that others are given. It sends nothing. */
  readonly signingClient: S3Client;
  readonly name: string;
  /** Empty, or ending in a slash. */
  readonly prefix: string;
  readonly location: string;
  /** Shared by all bulk transfers, so that they never hold every connection while a manifest waits. */
  readonly transfers: LimitFunction;
  /** Buffers for the next upload of a stream. Dropped, they would wait for a full garbage collection. */
  readonly spareParts: Buffer[];
}

export function addressIn({ name, prefix }: Bucket, key: string): ObjectAddress {
  return { Bucket: name, Key: prefix + checkKey(key) };
}

export function disconnect({ client, streamingClient, signingClient }: Bucket): void {
  for (const each of [client, streamingClient, signingClient]) each.destroy();
}

function metadataOf(error: unknown): { httpStatusCode?: number; attempts?: number } {
  return (error as { $metadata?: object } | undefined)?.$metadata ?? {};
}

export function statusOf(error: unknown): number | undefined {
  return metadataOf(error).httpStatusCode;
}

export function errorName(error: unknown): string {
  return error instanceof Error ? error.name : '';
}

/** Stores differ in which of name, message and status they fill in. */
export function describeFailure(error: unknown): string {
  const status = statusOf(error);
  if (status === undefined) return messageOf(error) || String((error as NodeJS.ErrnoException).code);
  const message = messageOf(error) === 'UnknownError' ? '' : `: ${messageOf(error)}`;
  return `HTTP ${status} ${errorName(error)}${message}`;
}

const TRANSFER_ATTEMPTS = 3;

/** The SDK retries neither a request whose body is a stream, nor a response that breaks off. */
export async function retryTransfer<T>(transfer: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await transfer();
    } catch (error) {
      const lasting =
        error instanceof GitpailError || [304, 401, 403, 404, 416].includes(statusOf(error) ?? 500);
      const retriedAlready = (metadataOf(error).attempts ?? 1) > 1;
      if (lasting || retriedAlready || attempt === TRANSFER_ATTEMPTS) throw error;
    }
    await backOff(attempt, { firstMs: 100 });
  }
}
