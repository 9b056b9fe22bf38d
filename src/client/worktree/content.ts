// Files of any size, as Content.
import { closeSync, constants, fstatSync, openSync, readFileSync } from 'node:fs';
import { GitpailError, hasCode } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { type Content, chunksOf } from '../../git/io/content.js';
import { FileContent } from '../../git/io/file-content.js';
import type { Context } from '../context.js';
import { osPath, show } from '../files.js';
import { MEMORY_LIMIT } from '../repository/loose.js';

/** A small file is given as a Buffer. */
export async function withContent<T>(
  path: ByteString,
  use: (content: Content) => T | Promise<T>,
): Promise<T> {
  const fd = openSync(osPath(path), constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    return await use(fstatSync(fd).size <= MEMORY_LIMIT ? readFileSync(fd) : new FileContent(fd));
  } catch (error) {
    throw hasCode(error, 'bad-pack')
      ? new GitpailError('conflict', `${show(path)} changed while it was being read`)
      : error;
  } finally {
    closeSync(fd);
  }
}

/** Each chunk is valid until the next. A large content shows its progress under the name `step`. */
export async function* paced(context: Context, content: Content, step: string): AsyncGenerator<Buffer> {
  const advance = content.length > MEMORY_LIMIT ? context.progress(step, content.length) : undefined;
  for (const chunk of chunksOf(content)) {
    await context.pause();
    yield chunk;
    advance?.(chunk.length);
  }
}
