import { type PassThrough, pipeline, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGzip } from 'node:zlib';
import { ZipFile } from 'yazl';
import { GitpailError, quote } from '../errors.js';
import { tarClosing, tarHeader, tarOpening, tarPadding } from '../git/archive/tar.js';
import { type ByteString, toText } from '../git/byte-string.js';
import type { ForwardReader } from './forward-reader.js';
import type { ArchivePlan } from './jobs/plan-archive.js';

export const ARCHIVE_FORMATS = ['tar', 'tgz', 'tar.gz', 'zip'] as const;

export type ArchiveFormat = (typeof ARCHIVE_FORMATS)[number];

const BATCH_SIZE = 128 * 1024;
/** A third of the format's limit, as a byte that is not UTF-8 becomes three. */
const MAX_ZIP_NAME = 21_845;
const ZIP_MODES = { folder: 0o40755, file: 0o100644, executable: 0o100755, link: 0o120777 };

/**
 * Nothing is read until the result is, and nothing more once its reader stops. Compression runs on Node's
 * own threads.
 */
export function encodeArchive(
  plan: ArchivePlan,
  contents: ForwardReader,
  format: ArchiveFormat,
  level = 6,
): AsyncIterable<Buffer> {
  if (format === 'zip') {
    for (const { path } of plan.entries) checkZipName(path);
    return batched(zip(plan, contents, level));
  }
  const tar = batched(tarPieces(plan, contents));
  return format === 'tar' ? tar : gzip(tar, level);
}

async function* gzip(chunks: AsyncIterable<Buffer>, level: number): AsyncGenerator<Buffer> {
  // A failure reaches the reader, as the failure of the last stream.
  yield* pipeline(chunks, createGzip({ level, chunkSize: BATCH_SIZE }), () => {});
}

async function* tarPieces(
  { entries, commit, time }: ArchivePlan,
  contents: ForwardReader,
): AsyncGenerator<Buffer> {
  const opening = tarOpening(commit, time);
  let length = opening.length;
  yield opening;
  for (const entry of entries) {
    const content = contents.chunks(entry.offset, entry.offset + entry.size);
    const header = tarHeader(
      entry,
      time,
      entry.kind === 'link' ? (await buffer(content)).toString('latin1') : '',
    );
    length += header.length;
    yield header;
    if (entry.kind === 'link') continue;
    const padding = tarPadding(entry.size);
    length += entry.size + padding.length;
    yield* content;
    yield padding;
  }
  yield tarClosing(length);
}

async function* batched(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const batch: Buffer[] = [];
  let length = 0;
  for await (const piece of pieces) {
    batch.push(piece);
    length += piece.length;
    if (length < BATCH_SIZE) continue;
    yield Buffer.concat(batch.splice(0));
    length = 0;
  }
  if (length > 0) yield Buffer.concat(batch);
}

/** Unpackers take a backslash for a slash, and the rest of these for ways out of their folder. */
function checkZipName(path: ByteString): void {
  if (path.length <= MAX_ZIP_NAME && !/\\|^\/|^[a-z]:|(^|\/)\.\.(\/|$)/i.test(path)) return;
  throw new GitpailError(
    'bad-request',
    `a zip file cannot hold the name ${quote(toText(path))}: ask for a tar`,
  );
}

async function* zip(
  { entries, commit = '', time }: ArchivePlan,
  contents: ForwardReader,
  compressionLevel: number,
): AsyncGenerator<Buffer> {
  const archive = new ZipFile();
  const output = archive.outputStream as PassThrough;
  // A reader hears of a failure by reading. Once it has stopped, nobody needs to.
  const fail = (error: Error) => output.on('error', () => {}).destroy(error);
  archive.on('error', fail);
  const mtime = new Date(time * 1000);
  for (const { path, kind, offset, size } of entries) {
    const options = { mtime, mode: ZIP_MODES[kind] };
    const read = () => Readable.from(contents.chunks(offset, offset + size)).on('error', fail);
    if (kind === 'folder') archive.addEmptyDirectory(toText(path), options);
    else {
      archive.addReadStreamLazy(toText(path), { ...options, size, compressionLevel }, (give) =>
        give(null, read()),
      );
    }
  }
  archive.end({ comment: commit, forceZip64Format: false });
  yield* output;
}
