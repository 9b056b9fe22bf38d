/** Whether the work ends, one way or the other, in so much time. It goes on in any case. */
export function settlesWithin(work: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, ms, false);
    const settled = () => {
      clearTimeout(timer);
      resolve(true);
    };
    work.then(settled, settled);
  });
}

/** Waits for the first chunk, so that a source which cannot be read fails before a response has begun. */
export async function begun<T>(source: AsyncIterable<T>): Promise<AsyncIterable<T>> {
  const iterator = source[Symbol.asyncIterator]();
  const ahead = [await iterator.next()];
  const rest: AsyncIterator<T> = {
    next: async () => ahead.pop() ?? iterator.next(),
    return: async () => iterator.return?.() ?? { done: true, value: undefined },
  };
  return { [Symbol.asyncIterator]: () => rest };
}

/** Tells `count` of each chunk as it passes. */
export async function* counted(
  chunks: AsyncIterable<Buffer>,
  count: (bytes: number) => void,
): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    count(chunk.length);
    yield chunk;
  }
}

/** Works on so many items at a time. After a failure it begins no more, and ends once none is left running. */
export async function inParallel<T>(
  items: Iterable<T>,
  width: number,
  work: (item: T) => Promise<unknown>,
): Promise<void> {
  const queue = items[Symbol.iterator]();
  const failures: unknown[] = [];
  async function drain(): Promise<void> {
    for (let next = queue.next(); !next.done && failures.length === 0; next = queue.next())
      await work(next.value);
  }
  await Promise.all(Array.from({ length: width }, () => drain().catch((error) => failures.push(error))));
  if (failures.length > 0) throw failures[0];
}
