/**
 * Bytes that can be read at any offset. A Buffer is one; what is too large for memory is a FileContent.
 * Code written against this interface handles both.
 */
export interface Content {
  readonly length: number;
  readUInt8(offset: number): number;
  copy(target: Buffer, targetStart: number, start: number, end: number): number;
}

/** Where bytes are appended, in memory or on disk. */
export interface Sink {
  append(source: Content, start: number, end: number): void;
}

/** Up to here a loop beats the fixed cost of `Buffer.copy`, and most of a delta's pieces are this short. */
const SHORT_COPY = 64;

/** Fills a buffer whose size is known beforehand. */
export class BufferSink implements Sink {
  readonly buffer: Buffer;
  #length = 0;

  constructor(buffer: Buffer) {
    this.buffer = buffer;
  }

  append(source: Content, start: number, end: number): void {
    const { buffer } = this;
    let length = this.#length;
    this.#length = length + end - start;
    if (!ArrayBuffer.isView(source)) source.copy(buffer, length, start, end);
    else if (end - start > SHORT_COPY)
      buffer.set(new Uint8Array(source.buffer, source.byteOffset + start, end - start), length);
    else for (let at = start; at < end; at++) buffer[length++] = (source as Buffer)[at] ?? 0;
  }
}

/** A copy, which outlasts what it was made from. */
export function bufferOf(content: Content): Buffer {
  const copy = Buffer.allocUnsafe(content.length);
  content.copy(copy, 0, 0, content.length);
  return copy;
}

const CHUNK_SIZE = 1024 * 1024;

/** Yields at least one chunk. Each is valid until the next is asked for. */
export function* chunksOf(content: Content, start = 0, end = content.length): Generator<Buffer> {
  if (Buffer.isBuffer(content)) {
    yield content.subarray(start, end);
    return;
  }
  const chunk = Buffer.allocUnsafe(Math.min(CHUNK_SIZE, end - start));
  let offset = start;
  do {
    const length = content.copy(chunk, 0, offset, Math.min(end, offset + chunk.length));
    yield chunk.subarray(0, length);
    offset += length;
  } while (offset < end);
}
