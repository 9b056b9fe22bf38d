import { randomBytes } from 'node:crypto';
import { GitpailError, quote } from '../errors.js';

/** Stands for one content of a document. Equal bytes give equal versions, so documents never repeat theirs. */
export type Version = string;

export interface Stored {
  readonly bytes: Buffer;
  readonly version: Version;
}

export interface Listed {
  readonly key: string;
  readonly size: number;
  /** In milliseconds, by the store's clock. */
  readonly modifiedAt: number;
}

/** A write that has no key yet: one under way, or one whose process was killed. */
export interface UnfinishedWrite {
  readonly modifiedAt: number;
  /** If it is still under way, it fails. */
  discard(): Promise<void>;
}

/**
 * All of gitpail's state lives behind this interface. Every write is atomic, and durable once it resolves;
 * every read sees the writes that resolved before it began. Failures have the code `unavailable`.
 */
export interface Store {
  /** The folder or `s3://` URL, for messages. */
  readonly location: string;

  /** Reads something small. If it still has the version of `held`, the result is `held` itself. */
  read(key: string, held?: Stored): Promise<Stored | undefined>;

  /**
   * Replaces a document provided that it has the `expected` version, or with null, that there is none.
   * Otherwise it fails with `conflict`. After any failure, that one included, the write may have landed
   * all the same: only reading the document tells.
   */
  swap(key: string, bytes: Buffer, expected: Version | null): Promise<Version>;

  /** Stores bytes, or a local file of any size, under a key that nobody else gives other bytes. */
  upload(key: string, source: Buffer | { readonly path: string }): Promise<void>;

  /**
   * Copies to a local file something whose size is known. Fails with `damaged` if it is not there. `onWritten` may be
   * told how much of the file, from its start, can be read already.
   */
  download(key: string, size: number, path: string, onWritten?: (bytes: number) => void): Promise<void>;

  /**
   * Stores a stream of `size` bytes. Nothing appears under the key until the source has ended, so by throwing
   * at its end the source can still refuse. What it throws must be a GitpailError, and is passed on.
   */
  write(key: string, size: number, source: AsyncIterable<Buffer>): Promise<void>;

  /**
   * The bytes from `start` up to `end`, read as they are taken. Fails with `damaged` if they are not there.
   * With `lend`, which is twice as fast, each chunk is valid only until the next is asked for.
   */
  stream(key: string, start: number, end: number, options?: { lend: boolean }): AsyncIterable<Buffer>;

  sizeOf(key: string): Promise<number | undefined>;

  /** For a bucket. It makes no request. */
  readonly presigner: Presigner | undefined;

  /** What is under a prefix that is empty or ends in a slash. The keys of each folder come together. */
  list(prefix: string): AsyncIterable<Listed>;

  unfinished(): AsyncIterable<UnfinishedWrite>;

  /** Succeeds also if there is nothing to delete. */
  delete(key: string): Promise<void>;

  /** Removes the empty folders at a prefix, if the store has such things. A write there may fail meanwhile. */
  tidy(prefix: string): Promise<void>;

  close(): void;
}

/** Makes URLs with which anyone can reach one key, for some seconds, without passing through gitpail. */
export interface Presigner {
  /** `disposition` is the Content-Disposition that the response will have. */
  get(key: string, seconds: number, disposition?: string): Promise<string>;
  /** The URL takes exactly `size` bytes, of any content type. */
  put(key: string, size: number, seconds: number): Promise<string>;
}

export const REQUEST_KINDS = ['get', 'put', 'list', 'delete'] as const;

export type RequestKind = (typeof REQUEST_KINDS)[number];

/** Called for each request that a bucket would bill for, retries and parts included. */
export type RequestObserver = (kind: RequestKind) => void;

/** For keys and nonces that must never be used twice. */
export function uniqueId(): string {
  return randomBytes(16).toString('hex');
}

/** In lower case, as some file systems ignore case. */
export function isKey(text: string): boolean {
  return /^[a-z0-9_][a-z0-9_.-]*(\/[a-z0-9_][a-z0-9_.-]*)*$/.test(text);
}

/** The last guard against a name reaching outside its prefix. Only a listing can be of the whole store. */
export function checkKey(key: string, { isListing = false } = {}): string {
  if (isKey(key.replace(/\/$/, '')) || (isListing && key === '')) return key;
  throw new RangeError(`invalid store key ${quote(key)}`);
}

export function missingFromStore(key: string): GitpailError {
  return new GitpailError('damaged', `${key} is missing from the store`);
}

export function cutShortInStore(key: string): GitpailError {
  return new GitpailError('damaged', `${key} is shorter than it should be`);
}
