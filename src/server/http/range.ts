import { begun } from '../../waiting.js';
import type { HttpContext } from './context.js';
import { sendDownload } from './stream.js';

export interface RangedFile {
  readonly size: number;
  /** Without its quotes. */
  readonly etag: string;
  /** For an image that a page shows. */
  readonly type?: string | undefined;
  /** A chunk need last only until the next is asked for. */
  readonly read: (start: number, end: number) => AsyncIterable<Buffer>;
}

/** Sends a file, or the one range of it that was asked for, as bytes that no browser will run. */
export function sendRanged(
  c: HttpContext,
  { size, etag, type = 'application/octet-stream', read }: RangedFile,
): Promise<Response> {
  const usual = {
    'Content-Type': type,
    // An SVG that is opened by itself is a document, and could otherwise run script.
    'Content-Security-Policy':
      "sandbox allow-downloads; default-src 'none'; style-src 'unsafe-inline'; img-src data:",
    'Accept-Ranges': 'bytes',
    ETag: `"${etag}"`,
  };
  if (c.req.header('If-None-Match') === usual.ETag) {
    return Promise.resolve(c.body(null, 304, { ETag: usual.ETag }));
  }
  const isCurrent = (c.req.header('If-Range') ?? usual.ETag) === usual.ETag;
  const range = isCurrent ? parseRange(c.req.header('Range'), size) : undefined;
  const { start, end } = range ?? { start: 0, end: size };
  if (range && start >= end && size > 0) {
    return Promise.resolve(c.body(null, 416, { 'Content-Range': `bytes */${size}` }));
  }

  // The JavaScript hub client asks for the first byte of an empty file too, and needs its size but no 416.
  const isPart = range && size > 0;
  const headers = {
    ...usual,
    'Content-Length': `${isPart ? end - start : size}`,
    ...(range && { 'Content-Range': `bytes ${isPart ? `${start}-${end - 1}` : '*'}/${size}` }),
  };
  return sendDownload(c, async (send) => {
    const chunks = c.env.incoming.method === 'HEAD' || size === 0 ? [] : await begun(read(start, end));
    await send(isPart ? 206 : 200, headers, chunks);
  });
}

/** Undefined for a header that RFC 9110 lets a server ignore: a malformed one, or one with several ranges. */
function parseRange(header: string | undefined, size: number): { start: number; end: number } | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/i.exec(header?.trim() ?? '') ?? [];
  if (!first) return last ? { start: Math.max(0, size - Number(last)), end: size } : undefined;
  if (last && Number(last) < Number(first)) return undefined;
  return { start: Number(first), end: last ? Math.min(size, Number(last) + 1) : size };
}
