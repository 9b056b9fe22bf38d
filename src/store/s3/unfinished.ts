import {
  AbortMultipartUploadCommand,
  ListMultipartUploadsCommand,
  type ListMultipartUploadsRequest,
} from '@aws-sdk/client-s3';
import type { UnfinishedWrite } from '../store.js';
import { type Bucket, statusOf } from './bucket.js';

/** The multipart uploads under the store's prefix. Without the permission to list them, there seem to be none. */
export async function* unfinishedUploads({ client, name, prefix }: Bucket): AsyncGenerator<UnfinishedWrite> {
  let after: Pick<ListMultipartUploadsRequest, 'KeyMarker' | 'UploadIdMarker'> | undefined = {};
  while (after) {
    const listing: ListMultipartUploadsCommand = new ListMultipartUploadsCommand({
      Bucket: name,
      Prefix: prefix,
      ...after,
    });
    const page = await client.send(listing).catch((error) => unless(error, 403, 501));
    for (const { Key, UploadId, Initiated } of page?.Uploads ?? []) {
      yield {
        modifiedAt: Initiated?.getTime() ?? Date.now(),
        async discard() {
          const abort = new AbortMultipartUploadCommand({ Bucket: name, Key, UploadId });
          await client.send(abort).catch((error) => unless(error, 404));
        },
      };
    }
    after = page?.IsTruncated
      ? { KeyMarker: page.NextKeyMarker, UploadIdMarker: page.NextUploadIdMarker }
      : undefined;
  }
}

function unless(error: unknown, ...statuses: number[]): undefined {
  if (statuses.includes(statusOf(error) ?? 0)) return undefined;
  throw error;
}
