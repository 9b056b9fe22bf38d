// Nothing in a pack says how long an entry's zlib stream is: inflating it is how the next entry is found.

import { constants, createInflate, deflateSync, inflateSync } from 'node:zlib';
import { GitpailError, hasCode, messageOf } from '../../errors.js';
import { TruncatedPack } from './errors.js';

/** The part of a Source that inflating needs. */
export interface CompressedSource {
  readonly length: number;
  peek(offset: number): Buffer;
}

/**
 * Inflates the stream at `offset`, which must give exactly `size` bytes and be followed by at least one
 * more, as every pack entry is. Chunks are valid only during `emit`. Returns the offset after the stream.
 */
export type Inflate = (
  source: CompressedSource,
  offset: number,
  size: number,
  emit: (chunk: Buffer) => void,
) => number;

/** As in git. Node would go by a stream's header, and then refuse a far match or not, as the input is cut. */
const FULL_WINDOW = { windowBits: 15 };

const wrongSize = () => new GitpailError('bad-pack', 'its data is not of the size that its header gives');
const corrupt = (cause: string) => new GitpailError('bad-pack', `its data is corrupt (${cause})`);

/** The fast way if this version of Node passes a check of it, and otherwise the public API. */
export function createInflater(): Inflate {
  try {
    const inflate = createHandleInflater();
    if (passesSelfCheck(inflate)) return inflate;
  } catch {
    // Node's internals have changed.
  }
  return inflateInMemory;
}

interface ZlibInternals {
  /** After a write: the room left in the output, and the input not used. */
  _writeState: Uint32Array;
  _handle: {
    onerror: (message: string) => void;
    reset(): void;
    writeSync(flush: number, ...inputThenOutput: [Buffer, number, number, Buffer, number, number]): void;
  };
}

/**
 * Drives one zlib handle directly, which is a private API of Node's. It is the only way to inflate
 * synchronously in bounded memory, and it saves setting up a stream for every object.
 */
export function createHandleInflater(): Inflate {
  const { _handle: handle, _writeState: state } = createInflate(FULL_WINDOW) as unknown as ZlibInternals;
  const output = Buffer.allocUnsafe(256 * 1024);
  let failure: string | undefined;
  handle.onerror = (message) => {
    failure = message;
  };

  return (source, start, size, emit) => {
    handle.reset();
    failure = undefined;
    for (let offset = start, remaining = size; offset < source.length; ) {
      const input = source.peek(offset);
      handle.writeSync(constants.Z_NO_FLUSH, input, 0, input.length, output, 0, output.length);
      if (failure !== undefined) throw corrupt(failure);

      const room = state[0] ?? 0;
      const unused = state[1] ?? 0;
      offset += input.length - unused;
      remaining -= output.length - room;
      // zlib stops with both input and room to spare only at the end of the stream.
      const ended = room > 0 && unused > 0;
      if (remaining < 0 || (ended && remaining > 0)) throw wrongSize();
      if (room < output.length) emit(output.subarray(0, output.length - room));
      if (ended) return offset;
    }
    throw new TruncatedPack();
  };
}

/** Holds the whole object in memory, and starts again with more input if there was too little. */
export const inflateInMemory: Inflate = (source, offset, size, emit) => {
  const chunks: Buffer[] = [];
  let gathered = 0;
  for (let wanted = size + 64; ; wanted *= 2) {
    while (gathered < wanted && offset + gathered < source.length) {
      const chunk = Buffer.from(source.peek(offset + gathered).subarray(0, wanted - gathered));
      chunks.push(chunk);
      gathered += chunk.length;
    }
    const inflated = tryInflate(Buffer.concat(chunks), size);
    if (inflated) {
      if (inflated.buffer.length !== size) throw wrongSize();
      emit(inflated.buffer);
      return offset + inflated.engine.bytesWritten;
    }
    if (gathered < wanted) throw new TruncatedPack();
  }
};

/** What `inflateSync` returns under `info: true`, which its types do not describe. */
interface InflateInfo {
  buffer: Buffer;
  engine: { bytesWritten: number };
}

/** Undefined if the input ends before the stream does. */
function tryInflate(input: Buffer, size: number): InflateInfo | undefined {
  try {
    const options = { ...FULL_WINDOW, info: true, maxOutputLength: size + 1 };
    return inflateSync(input, options) as unknown as InflateInfo;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).errno === constants.Z_BUF_ERROR) return undefined;
    throw hasCode(error, 'ERR_BUFFER_TOO_LARGE', 'ERR_OUT_OF_RANGE')
      ? wrongSize()
      : corrupt(messageOf(error));
  }
}

/** A damaged stream must be refused, and a sound one read after that, a few bytes at a time. */
function passesSelfCheck(inflate: Inflate): boolean {
  const sample = Buffer.from('a sample, a sample, and nothing but a sample');
  const stream = deflateSync(sample);
  const run = (input: Buffer) => {
    const chunks: Buffer[] = [];
    const source = { length: input.length, peek: (offset: number) => input.subarray(offset, offset + 7) };
    const end = inflate(source, 0, sample.length, (chunk) => chunks.push(Buffer.from(chunk)));
    return end === stream.length && Buffer.concat(chunks).equals(sample);
  };
  try {
    run(Buffer.concat([stream.subarray(0, -4), Buffer.from('wrong checksum')]));
    return false;
  } catch {
    return run(Buffer.concat([stream, Buffer.from('next entry')]));
  }
}
