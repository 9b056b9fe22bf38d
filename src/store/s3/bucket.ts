import type { S3Client } from '@aws-sdk/client-s3';
import { GitpailError, messageOf } from '../../errors.js';
import { backOff } from '../backoff.js';

/** An object in a bucket, spelt as the SDK's commands take it. */
export interface ObjectAddress {
  readonly Bucket: string;
  readonly Key: string;
}

export interface Bucket {
  readonly client: S3Client;
  readonly name: string;
  /** Empty, or ending in a slash. */
  readonly prefix: string;
  readonly location: string;
}

export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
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
      const status = statusOf(error) ?? 500;
      const lasting = error instanceof GitpailError || [401, 403, 404, 416].includes(status);
      if (lasting || attempt === TRANSFER_ATTEMPTS) throw error;
    }
    await backOff(attempt, { firstMs: 100 });
  }
}
