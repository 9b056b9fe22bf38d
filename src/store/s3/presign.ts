import { setImmediate as nextTurn } from 'node:timers/promises';
import { GetObjectCommand, PutObjectCommand } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import pLimit from 'p-limit';
import type { Presigner } from '../store.js';
import { addressIn, type Bucket } from './bucket.js';

export function presignerOf(bucket: Bucket): Presigner {
  const client = bucket.signingClient;
  // Signing never waits for anything, so thousands of URLs at once would hold up the event loop.
  const limit = pLimit(8);
  const inTurn = (sign: () => Promise<string>) => limit(() => nextTurn().then(sign));
  return {
    get: (key, expiresIn, ResponseContentDisposition) =>
      inTurn(() =>
        getSignedUrl(
          client,
          new GetObjectCommand({ ...addressIn(bucket, key), ResponseContentDisposition }),
          { expiresIn },
        ),
      ),
    put: (key, ContentLength, expiresIn) =>
      inTurn(() =>
        getSignedUrl(client, new PutObjectCommand({ ...addressIn(bucket, key), ContentLength }), {
          expiresIn,
        }),
      ),
  };
}
