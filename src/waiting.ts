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
