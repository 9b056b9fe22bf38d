import { S3Client } from '@aws-sdk/client-s3';
import pLimit from 'p-limit';
import { GitpailError, hasCode, quote } from '../../errors.js';
import type { RequestKind, RequestObserver, Store } from '../store.js';
import { type Bucket, describeFailure, disconnect, errorName, statusOf } from './bucket.js';
import { probeBucket, unfit } from './probe.js';

const MAX_TRANSFERS = 32;
const MAX_CONNECTIONS = 256;

/** Settings come from the standard `AWS_*` variables and credential chain. */
export async function connectToBucket(
  location: string,
  observe: RequestObserver,
  publicEndpoint?: string,
): Promise<Store> {
  const [, name, path = ''] = /^s3:\/\/([\w.-]+)(?:\/(.*?)\/*)?$/.exec(location) ?? [];
  if (!name || (path !== '' && path.split('/').some((part) => /^\.{0,2}$/.test(part)))) {
    throw new GitpailError(
      'configuration',
      `${quote(location)} is no bucket: give --store s3://BUCKET/PREFIX`,
    );
  }
  const endpoint = process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL;
  if (endpoint && !(URL.canParse(endpoint) && /^https?:/i.test(endpoint))) {
    throw new GitpailError('configuration', 'AWS_ENDPOINT_URL is no URL: begin it with http:// or https://');
  }
  const bucket: Bucket = {
    client: createClient(endpoint, observe, MAX_CONNECTIONS),
    streamingClient: createClient(endpoint, observe, Number.POSITIVE_INFINITY),
    signingClient: createClient(publicEndpoint ?? endpoint, observe, 1),
    transfers: pLimit(MAX_TRANSFERS),
    spareParts: [],
    name,
    prefix: path && `${path}/`,
    location: `s3://${name}${path && `/${path}`}`,
  };
  try {
    return await probeBucket(bucket);
  } catch (error) {
    disconnect(bucket);
    throw hasCode(error, 'unavailable') ? explain(error.cause, bucket, endpoint) : error;
  }
}

function createClient(endpoint: string | undefined, observe: RequestObserver, maxSockets: number): S3Client {
  // The SDK is pinned to a release that runs on Node 20, so its warning about later releases is noise.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const agent = { keepAlive: true, maxSockets };
  const client = new S3Client({
    endpoint,
    // Servers other than AWS mostly have no regions, but a signature needs one.
    region: process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION || (endpoint ? 'us-east-1' : undefined),
    forcePathStyle: Boolean(endpoint),
    // By default streams are sent with a trailing checksum, which Ceph and others refuse.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: { connectionTimeout: 10_000, socketTimeout: 60_000, httpAgent: agent, httpsAgent: agent },
    // Failures reach our own log as errors; the SDK would also print some to the console.
    logger: { debug() {}, info() {}, warn() {}, error() {} },
  });
  // This step runs once for each attempt.
  client.middlewareStack.add(
    (next, { commandName = '' }) =>
      (args) => {
        observe(kindOf(commandName));
        return next(args);
      },
    { step: 'deserialize' },
  );
  return client;
}

function kindOf(command: string): RequestKind {
  if (/^(Get|Head)/.test(command)) return 'get';
  if (command.startsWith('List')) return 'list';
  return /^(Delete|Abort)/.test(command) ? 'delete' : 'put';
}

/** Turns a failure at start-up into one line that says what to change. */
function explain(cause: unknown, bucket: Bucket, endpoint: string | undefined): GitpailError {
  const name = errorName(cause);
  const status = statusOf(cause);
  const detail = describeFailure(cause).replace(/\s+/g, ' ');
  const server = endpoint ? new URL(endpoint).origin : 'AWS';
  const keys = 'AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY';
  const say = (message: string) => new GitpailError('configuration', message, { cause });

  if (name === 'NoSuchBucket') {
    return say(`the bucket ${quote(bucket.name)} does not exist at ${server}: create it, or correct --store`);
  }
  if (name === 'CredentialsProviderError') return say(`found no S3 credentials: set ${keys}`);
  if (/^(InvalidAccessKeyId|SignatureDoesNotMatch|InvalidToken|ExpiredToken)$/.test(name)) {
    return say(`${server} refused the credentials (${name}): check ${keys}, and any AWS_SESSION_TOKEN`);
  }
  if (status === 301 || name === 'AuthorizationHeaderMalformed' || /region is missing/i.test(detail)) {
    return say(`the region is wrong or missing (${detail}): set AWS_REGION to the region of the bucket`);
  }
  if (status === 401 || status === 403) {
    const needs = 's3:GetObject, s3:PutObject and s3:ListBucket';
    return say(`access to ${bucket.location} was denied (${detail}): check ${keys}, which need ${needs}`);
  }
  if (status === 501) return unfit(bucket, 'does not implement conditional writes');
  return say(`cannot use ${bucket.location} at ${server} (${detail}): check AWS_ENDPOINT_URL and --store`);
}
