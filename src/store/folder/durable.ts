import { open } from 'node:fs/promises';
import { Batcher } from '../batcher.js';

const WRITE_BATCH = 1024 * 1024;
/** Flushing on the way keeps the last flush short, and a client from giving up during it. */
const FLUSH_EVERY = 128 * 1024 * 1024;

export async function writeDurably(path: string, bytes: Buffer): Promise<void> {
  const file = await open(path, 'wx');
  try {
    await file.writeFile(bytes);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Each batch of chunks is written while the source makes the next. */
export async function streamDurably(path: string, source: AsyncIterable<Buffer>): Promise<void> {
  const file = await open(path, 'wx');
  const batch: Buffer[] = [];
  let [taken, written, flushed] = [0, 0, 0];
  let writing: Promise<void> | undefined;
  let flushing: Promise<void> | undefined;

  async function writeBatch(): Promise<void> {
    const length = taken - written;
    const chunks = batch.splice(0);
    written = taken;
    const { bytesWritten } = await file.writev(chunks);
    // A disk that fills up takes what it can, and says why only to the next write.
    if (bytesWritten < length) await file.writeFile(Buffer.concat(chunks).subarray(bytesWritten));
  }

  try {
    for await (const chunk of source) {
      batch.push(chunk);
      taken += chunk.length;
      if (taken - written < WRITE_BATCH) continue;
      await writing;
      writing = awaitedLater(writeBatch());
      if (taken - flushed < FLUSH_EVERY) continue;
      await flushing;
      flushed = taken;
      flushing = awaitedLater(file.datasync());
    }
    await writing;
    await Promise.all([writeBatch(), flushing]);
    await file.sync();
  } finally {
    await Promise.allSettled([writing, flushing]);
    await file.close();
  }
}

/** Keeps Node from taking a failure for unhandled in the meantime. */
function awaitedLater(work: Promise<void>): Promise<void> {
  work.catch(() => {});
  return work;
}

/** Flushes a file's bytes, or a folder's entries, to the disk. */
export async function sync(path: string): Promise<void> {
  const file = await open(path, 'r');
  try {
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Those who have changed a folder during one flush of it share the next. */
export class FolderFlushes {
  readonly #underWay = new Map<string, { readonly batcher: Batcher<void, void>; users: number }>();

  async flush(folder: string): Promise<void> {
    const run = async (batch: unknown[]) => {
      await sync(folder);
      return batch.map(() => ({ status: 'fulfilled', value: undefined }) as const);
    };
    const flushes = this.#underWay.get(folder) ?? { batcher: new Batcher<void, void>(run), users: 0 };
    this.#underWay.set(folder, flushes);
    flushes.users++;
    try {
      await flushes.batcher.add();
    } finally {
      if (--flushes.users === 0) this.#underWay.delete(folder);
    }
  }
}
