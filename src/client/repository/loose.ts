// A loose object is a file named for its id, which has its header and content in one zlib stream.
import { openSync } from 'node:fs';
import { constants, deflateSync, inflateSync } from 'node:zlib';
import { GitpailError, hasCode, messageOf } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { BufferSink, type Sink } from '../../git/io/content.js';
import { FileContent } from '../../git/io/file-content.js';
import { FileSink } from '../../git/io/file-sink.js';
import { headerOf, type Oid } from '../../git/object-id.js';
import { isObjectType, type ObjectType } from '../../git/objects/type.js';
import type { Inflate } from '../../git/pack/inflate.js';
import { ifPresent, osPath, show } from '../files.js';

/** As git has it for loose objects. */
export const LOOSE_LEVEL = constants.Z_BEST_SPEED;
export const MEMORY_LIMIT = 8 * 1024 * 1024;
/** More than any table of codes that could come before the header's bytes. */
const HEAD_BYTES = 512;
const ONE_MORE_BYTE = Buffer.alloc(1);

export const loosePath = (folder: ByteString, oid: Oid) => `${folder}/${oid.slice(0, 2)}/${oid.slice(2)}`;

export interface LooseObject {
  readonly type: ObjectType;
  readonly size: number;
  /** A large one is put together in a file, which the caller closes. */
  read(inflate: Inflate, spillDirectory: string): Buffer | FileContent;
}

/** Undefined if there is no such file. */
export function withLoose<T>(path: ByteString, use: (object: LooseObject) => T): T | undefined {
  const file = ifPresent(() => new FileContent(openSync(osPath(path), 'r')));
  if (!file) return undefined;
  try {
    const head = inflateSync(file.peek(0).subarray(0, HEAD_BYTES), { finishFlush: constants.Z_SYNC_FLUSH });
    const [header, type = '', digits] = /^(\w+) (\d{1,15})\0/.exec(head.toString('latin1', 0, 32)) ?? [];
    if (!header || !isObjectType(type)) throw new GitpailError('bad-pack', 'it has no header');
    const size = Number(digits);
    // The inflater knows the end of a stream by what follows it.
    const source = {
      length: file.length + 1,
      peek: (at: number) => (at < file.length ? file.peek(at) : ONE_MORE_BYTE),
    };
    function read(inflate: Inflate, spillDirectory: string): Buffer | FileContent {
      let unwanted = header?.length ?? 0;
      const fill = (sink: Sink) =>
        inflate(source, 0, unwanted + size, (chunk) => {
          sink.append(chunk, Math.min(unwanted, chunk.length), chunk.length);
          unwanted = Math.max(0, unwanted - chunk.length);
        });
      if (size > MEMORY_LIMIT) return FileSink.spill(spillDirectory, fill);
      const sink = new BufferSink(Buffer.allocUnsafe(size));
      fill(sink);
      return sink.buffer;
    }
    return use({ type, size, read });
  } catch (error) {
    const isZlib = error instanceof Error && 'code' in error && `${error.code}`.startsWith('Z_');
    if (!isZlib && !hasCode(error, 'bad-pack')) throw error;
    throw new GitpailError('damaged', `the loose object ${show(path)} is corrupt: ${messageOf(error)}`);
  } finally {
    file.close();
  }
}

export function deflateLoose(type: ObjectType, content: Buffer): Buffer {
  return deflateSync(Buffer.concat([Buffer.from(headerOf(type, content.length)), content]), {
    level: LOOSE_LEVEL,
  });
}
