import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  type ListObjectsV2Output,
  PutObjectCommand,
} from '@aws-sdk/client-s3';
import { GitpailError } from '../../errors.js';
import {
  checkKey,
  isKey,
  type Listed,
  missingFromStore,
  type Presigner,
  type Store,
  type Stored,
  type UnfinishedWrite,
  type Version,
} from '../store.js';
import {
  addressIn,
  type Bucket,
  describeFailure,
  disconnect,
  errorName,
  type ObjectAddress,
  retryTransfer,
  statusOf,
} from './bucket.js';
import { presignerOf } from './presign.js';
import { downloadStream, uploadStream } from './streams.js';
import { contentMd5, downloadFile, uploadBytes, uploadFile } from './transfer.js';
import { unfinishedUploads } from './unfinished.js';

/** How a bucket wants the ETag in `If-Match`. The standard says quoted; Ceph before 19.2 takes it only bare. */
export type EtagStyle = 'quoted' | 'bare';

/** A document that takes longer than this, with the SDK's retries, is not coming. */
const deadline = () => ({ abortSignal: AbortSignal.timeout(30_000) });

/** A store in an S3 bucket. A version is an ETag without its quotes. */
export class S3Store implements Store {
  readonly location: string;
  readonly presigner: Presigner;
  readonly #bucket: Bucket;
  readonly #etagStyle: EtagStyle;

  constructor(bucket: Bucket, etagStyle: EtagStyle) {
    this.location = bucket.location;
    this.presigner = presignerOf(bucket);
    this.#bucket = bucket;
    this.#etagStyle = etagStyle;
  }

  read(key: string, held?: Stored): Promise<Stored | undefined> {
    return this.#request('get', key, async (object) => {
      try {
        const options = deadline();
        return await retryTransfer(async () => {
          const command = new GetObjectCommand({ ...object, IfNoneMatch: held && `"${held.version}"` });
          const { Body, ETag } = await this.#bucket.client.send(command, options);
          return { bytes: Buffer.from((await Body?.transformToByteArray()) ?? []), version: versionOf(ETag) };
        });
      } catch (error) {
        if (statusOf(error) === 304) return held;
        if (isMissingKey(error)) return undefined;
        throw error;
      }
    });
  }

  swap(key: string, bytes: Buffer, expected: Version | null): Promise<Version> {
    const condition =
      expected === null
        ? { IfNoneMatch: '*' }
        : { IfMatch: this.#etagStyle === 'quoted' ? `"${expected}"` : expected };
    return this.#request('put', key, async (object) => {
      try {
        const body = { Body: bytes, ContentMD5: contentMd5(bytes) };
        const { ETag } = await this.#bucket.client.send(
          new PutObjectCommand({ ...object, ...body, ...condition }),
          deadline(),
        );
        return versionOf(ETag);
      } catch (cause) {
        // AWS answers 409 to writes that overlap, and 404 to If-Match on a missing key.
        const lost = statusOf(cause) === 412 || statusOf(cause) === 409 || isMissingKey(cause);
        throw lost ? new GitpailError('conflict', `${key} has changed`, { cause }) : cause;
      }
    });
  }

  upload(key: string, source: Buffer | { readonly path: string }): Promise<void> {
    return this.#request('put', key, (object) =>
      Buffer.isBuffer(source)
        ? uploadBytes(this.#bucket, object, source)
        : uploadFile(this.#bucket, object, source.path),
    );
  }

  download(key: string, size: number, path: string, onWritten?: (bytes: number) => void): Promise<void> {
    return this.#request('get', key, (object) =>
      downloadFile(this.#bucket, object, size, path, onWritten).catch((error) => {
        throw isMissingKey(error) ? missingFromStore(key) : error;
      }),
    );
  }

  write(key: string, size: number, source: AsyncIterable<Buffer>): Promise<void> {
    return this.#request('put', key, (object) => uploadStream(this.#bucket, object, size, source));
  }

  async *stream(key: string, start: number, end: number): AsyncGenerator<Buffer> {
    const object = addressIn(this.#bucket, key);
    try {
      yield* downloadStream(this.#bucket, object, start, end);
    } catch (cause) {
      throw isMissingKey(cause) ? missingFromStore(key) : this.#failure('get', key, cause);
    }
  }

  sizeOf(key: string): Promise<number | undefined> {
    return this.#request('get', key, async (object) => {
      try {
        return (await this.#bucket.client.send(new HeadObjectCommand(object), deadline())).ContentLength;
      } catch (error) {
        if (statusOf(error) === 404) return undefined;
        throw error;
      }
    });
  }

  async *list(prefix: string): AsyncGenerator<Listed> {
    const Prefix = this.#bucket.prefix + checkKey(prefix, { isListing: true });
    let ContinuationToken: string | undefined;
    do {
      const page: ListObjectsV2Output = await this.#bucket.client
        .send(new ListObjectsV2Command({ Bucket: this.#bucket.name, Prefix, ContinuationToken }), deadline())
        .catch(this.#failing('list', prefix));
      for (const { Key = '', Size = 0, LastModified } of page.Contents ?? []) {
        const key = Key.slice(this.#bucket.prefix.length);
        // Some tools make an empty object to stand for each folder.
        if (!isKey(key)) continue;
        yield { key, size: Size, modifiedAt: LastModified?.getTime() ?? Date.now() };
      }
      ContinuationToken = page.NextContinuationToken;
    } while (ContinuationToken);
  }

  async *unfinished(): AsyncGenerator<UnfinishedWrite> {
    try {
      for await (const { modifiedAt, discard } of unfinishedUploads(this.#bucket)) {
        yield { modifiedAt, discard: () => discard().catch(this.#failing('abort an upload in', '')) };
      }
    } catch (cause) {
      throw this.#failure('list the uploads in', '', cause);
    }
  }

  async delete(key: string): Promise<void> {
    await this.#request('delete', key, (object) =>
      this.#bucket.client.send(new DeleteObjectCommand(object), deadline()),
    );
  }

  async tidy(): Promise<void> {}

  close(): void {
    disconnect(this.#bucket);
  }

  async #request<T>(verb: string, key: string, run: (object: ObjectAddress) => Promise<T>): Promise<T> {
    const object = addressIn(this.#bucket, key);
    try {
      return await run(object);
    } catch (cause) {
      throw this.#failure(verb, key, cause);
    }
  }

  #failing(verb: string, key: string): (cause: unknown) => never {
    return (cause) => {
      throw this.#failure(verb, key, cause);
    };
  }

  #failure(verb: string, key: string, cause: unknown): GitpailError {
    if (cause instanceof GitpailError) return cause;
    const message = `cannot ${verb} ${this.location}/${key}: ${describeFailure(cause)}`;
    return new GitpailError('unavailable', message, { cause });
  }
}

/** A missing bucket is a 404 too, and must never pass for an empty one. */
function isMissingKey(error: unknown): boolean {
  return errorName(error) === 'NoSuchKey';
}

function versionOf(etag: string | undefined): Version {
  if (!etag) throw new Error('the response has no ETag');
  return etag.replace(/^(W\/)?"|"$/g, '');
}
