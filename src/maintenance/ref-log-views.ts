// The ref log as the API, the operator's commands and webhooks show it.
import { z } from 'zod';
import type { Page, PageRequest } from '../accounts/page.js';
import { GitpailError, quote } from '../errors.js';
import { type ByteString, fromText, toText } from '../git/byte-string.js';
import { BRANCH_PREFIX, TAG_PREFIX } from '../git/ref-name.js';
import type { Manifest } from '../repo/documents.js';
import { readRefLog } from '../repo/ref-log.js';
import type { RefUpdate } from '../repo/ref-rules.js';
import type { Store } from '../store/store.js';

const oid = z.string().nullable();
const changeView = z.object({
  ref: z.string(),
  old: oid.describe('Null if it did not exist'),
  new: oid.describe('Null if it is deleted'),
});

export const loggedView = z.object({
  sequence: z.int().describe('Rises with time. Pushes that were committed together share one'),
  time: z.iso.datetime(),
  actor: z.string(),
  updates: z.array(changeView),
});

export const restoredView = z.object({ updates: z.array(changeView) });

export const showChange = (update: Pick<RefUpdate, 'name' | 'old' | 'new'>) => ({
  ref: toText(update.name),
  old: update.old,
  new: update.new,
});

/** A name without `refs/` is that of a branch or a tag. With no names, any ref passes. */
export function refTest(names: readonly string[]): (ref: ByteString) => boolean {
  const wanted = new Set(
    names.map(fromText).flatMap((name) => [name, BRANCH_PREFIX + name, TAG_PREFIX + name]),
  );
  return (ref) => names.length === 0 || wanted.has(ref);
}

/** Newest first. The cursor is a sequence number. */
export async function listRefLog(
  store: Store,
  manifest: Manifest,
  { cursor, limit, refs }: PageRequest & { readonly refs: readonly string[] },
): Promise<Page<z.infer<typeof loggedView>>> {
  if (!/^\d*$/.test(cursor)) throw new GitpailError('bad-request', `${quote(cursor)} is not a valid cursor`);
  const isWanted = refTest(refs);
  const items: z.infer<typeof loggedView>[] = [];
  for await (const { sequence, time, transactions } of readRefLog(store, manifest)) {
    if (cursor && sequence > Number(cursor)) continue;
    for (const { actor, updates } of transactions.toReversed()) {
      const wanted = updates.filter(({ name }) => isWanted(name));
      if (wanted.length === 0) continue;
      if (items.length >= limit && items.at(-1)?.sequence !== sequence) return { items, next: `${sequence}` };
      items.push({ sequence, time, actor: actor.name, updates: wanted.map(showChange) });
    }
  }
  return { items, next: undefined };
}
