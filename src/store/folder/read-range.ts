import type { FileHandle } from 'node:fs/promises';

const CHUNK = 512 * 1024;

/** Each chunk is read while the one before is being used. It ends early if the file does. */
export async function* readRange(
  file: FileHandle,
  start: number,
  end: number,
  lend: boolean,
): AsyncGenerator<Buffer> {
  const buffers: Buffer[] = [];
  async function read(offset: number, turn: number): Promise<Buffer> {
    const length = Math.min(CHUNK, end - offset);
    const buffer = (lend && buffers[turn % 2]) || Buffer.allocUnsafe(length);
    buffers[turn % 2] = buffer;
    return buffer.subarray(0, length > 0 ? (await file.read(buffer, 0, length, offset)).bytesRead : 0);
  }

  let chunk = await read(start, 0);
  for (let offset = start + chunk.length, turn = 1; chunk.length > 0; offset += chunk.length, turn++) {
    const next = read(offset, turn);
    // The reader may stop here, and never wait for it.
    next.catch(() => {});
    yield chunk;
    chunk = await next;
  }
}
