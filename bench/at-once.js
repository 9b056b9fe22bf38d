import pLimit from 'p-limit';

/** Like `map`, with so many under way at a time. */
export function atOnce(width, items, work) {
  const limit = pLimit(width);
  return Promise.all(items.map((item, index) => limit(work, item, index)));
}

export const range = (count) => Array.from({ length: count }, (_, index) => index);
