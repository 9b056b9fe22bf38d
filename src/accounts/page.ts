export interface PageRequest {
  /** From the page before, or empty for the first. */
  readonly cursor: string;
  readonly limit: number;
}

export interface Page<Item> {
  readonly items: Item[];
  /** The cursor for the next page, if there is one. */
  readonly next: string | undefined;
}

/** `found` is in order, and has more than `limit` items if there is another page. */
export function pageOf<Found, Item>(
  found: readonly Found[],
  limit: number,
  cursorOf: (each: Found) => string,
  show: (each: Found) => Item,
): Page<Item> {
  const last = found.length > limit ? found[limit - 1] : undefined;
  return { items: found.slice(0, limit).map(show), next: last && cursorOf(last) };
}
