// Puts refs back as they stood, by the ref log.
import type { z } from 'zod';
import { GitpailError, quote } from '../errors.js';
import { type ByteString, compareBytes, toText } from '../git/byte-string.js';
import type { Oid } from '../git/object-id.js';
import { buildPack } from '../git/pack/build.js';
import { PULL_PREFIX } from '../git/ref-name.js';
import type { LogEntry, Manifest } from '../repo/documents.js';
import type { Writing } from '../repo/move-ref.js';
import { PROTECTED } from '../repo/protection.js';
import { push, rehearse } from '../repo/push.js';
import { readRefLog, updatesIn } from '../repo/ref-log.js';
import { ATOMIC_FAILURE, type RefUpdate, type Refusals } from '../repo/ref-rules.js';
import type { RepositoryState } from '../repo/state.js';
import type { Store } from '../store/store.js';
import { refTest, type restoredView, showChange } from './ref-log-views.js';

export interface Restoration {
  /** A time, or the number of the first entry of the log to undo. */
  readonly to: { readonly at: Date } | { readonly before: number };
  /** With none, all but those of pull requests. */
  readonly refs: readonly string[];
  readonly dryRun: boolean;
  readonly windowMs: number;
}

/** It is an atomic, forced push like any other: the rules that protect refs apply, and it can itself be undone. */
export async function restoreRefs(
  store: Store,
  { packs, target, signal }: Writing,
  restoration: Restoration,
): Promise<z.infer<typeof restoredView>> {
  const state = await target.repository.manifest.refresh();
  const { objectFormat } = state.manifest;
  const updates = await updatesBack(store, state, restoration);
  if (updates.length > 0) {
    const refusals = await packs.scratch.use(async (folder) => {
      const request = { objectFormat, updates, atomic: true, pushOptions: [], largeFrom: undefined };
      const whole = { ...request, incoming: buildPack([], objectFormat), folder, signal };
      return restoration.dryRun
        ? rehearse(packs, target, whole)
        : (await push(packs, target, whole)).refusals;
    });
    if (refusals.size > 0) throw explain(refusals);
  }
  return { updates: updates.map(showChange) };
}

async function updatesBack(
  store: Store,
  state: RepositoryState,
  restoration: Restoration,
): Promise<RefUpdate[]> {
  const { to, refs: names, windowMs } = restoration;
  const isUndone = ({ time, sequence }: LogEntry) =>
    'at' in to ? new Date(time) > to.at : sequence >= to.before;
  requireInRange(state.manifest, restoration);
  const isNamed = refTest(names);
  const before = new Map<ByteString, Oid | null>();
  for await (const entry of readRefLog(store, state.manifest)) {
    if (!isUndone(entry)) break;
    requireInWindow(new Date(entry.time), windowMs);
    for (const { name, old } of updatesIn(entry).toReversed()) {
      if (names.length > 0 ? isNamed(name) : !name.startsWith(PULL_PREFIX)) before.set(name, old);
    }
  }
  const known = [
    ...before.keys(),
    ...(names.length > 0 ? Array.from(state.refs.list(), ({ name }) => name) : []),
  ];
  const unknown = names.find((name) => !known.some(refTest([name])));
  if (unknown !== undefined)
    throw new GitpailError('no-revision', `there is no ref ${quote(unknown)}, and was none then`);

  return (
    Array.from(before, ([name, oid]) => ({ name, old: state.refs.get(name)?.oid ?? null, new: oid }))
      // The default branch cannot be deleted.
      .filter((update) => update.old !== update.new && (update.new || update.name !== state.head))
      .sort((a, b) => compareBytes(a.name, b.name))
  );
}

function requireInRange({ settings, sequence }: Manifest, { to, windowMs }: Restoration): void {
  const refuse = (problem: string) => new GitpailError('bad-request', problem);
  if ('before' in to) {
    if (to.before > sequence) throw refuse(`the log has no entry ${to.before}`);
    return;
  }
  const time = to.at.toISOString();
  // A time to the second stands for that second's end.
  if (to.at.getTime() > Date.now() + 1000) throw refuse(`${time} is in the future`);
  requireInWindow(to.at, windowMs);
  if (time < settings.createdAt)
    throw refuse(`${time} is before the repository was created, at ${settings.createdAt}`);
}

function requireInWindow(time: Date, windowMs: number): void {
  const start = new Date(Math.max(0, Date.now() - windowMs));
  if (time >= start) return;
  const problem = `${time.toISOString()} is outside the restore window, which begins at ${start.toISOString()}`;
  throw new GitpailError('bad-request', problem);
}

function explain(refusals: Refusals): GitpailError {
  const [name = '', reason = ''] = [...refusals].find(([, why]) => why !== ATOMIC_FAILURE) ?? [];
  const cause = reason.startsWith('missing object') ? `${reason}, which gc has removed` : reason;
  return new GitpailError(
    reason.startsWith(PROTECTED) ? 'forbidden' : 'conflict',
    `cannot restore ${quote(toText(name))}, so nothing was changed: ${cause}`,
  );
}
