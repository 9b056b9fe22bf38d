// Pull requests. The commits are under refs/pr/N, and the rest is in documents beside the manifest.

import { z } from 'zod';
import { accountRef, refTo } from '../accounts/documents.js';
import { GitpailError, hasCode, quote } from '../errors.js';
import { type ByteString, toText } from '../git/byte-string.js';
import type { Oid } from '../git/object-id.js';
import { PULL_PREFIX } from '../git/ref-name.js';
import { idSchema } from '../store/document.js';
import { SharedDocument, sharedKind } from '../store/shared-document.js';
import { type Store, uniqueId } from '../store/store.js';
import { keys } from './documents.js';
import { type Reading, run } from './fetch.js';
import { isMerged, pullOfRef, refOfPull } from './merged-pulls.js';
import { type Attempt, authorshipOf, moveRef, type Writing } from './move-ref.js';
import type { RepositoryState } from './state.js';

const MAX_TITLE = 200;
const MAX_EVENTS = 1000;

const status = z.enum(['open', 'closed', 'merged']);
const stamp = { author: accountRef, createdAt: z.iso.datetime() };
const pullSchema = z.object({
  /** A number is given out again if its opening failed, but an id is not. */
  id: idSchema,
  number: z.int(),
  title: z.string(),
  /** The branch to merge into. */
  base: z.string(),
  /** Never stored as `merged`, which is for the manifest to say. */
  status,
  mergeCommit: z.string().optional(),
  ...stamp,
});
const happening = z.union([z.object({ comment: z.string() }), z.object({ status })]);
const eventSchema = z.object({ id: idSchema, ...stamp, what: happening });
const pullLists = sharedKind(1, z.array(pullSchema));
const eventLists = sharedKind(1, z.array(eventSchema));

export type Pull = z.infer<typeof pullSchema>;
export type PullEvent = z.infer<typeof eventSchema>;

/** One repository's. It authorises nothing. */
export class Pulls {
  readonly #store: Store;
  readonly #state: RepositoryState;
  readonly #list: SharedDocument<Pull[]>;

  constructor(store: Store, state: RepositoryState) {
    this.#store = store;
    this.#state = state;
    this.#list = new SharedDocument(store, keys.pulls(state.manifest.id), pullLists, []);
  }

  /** Newest first. An open one with no ref is still being opened, or never was. */
  async list(): Promise<Pull[]> {
    const { mergedPulls } = this.#state.manifest;
    const all = (await this.#list.read()).map(
      (pull): Pull => (isMerged(mergedPulls, pull.number) ? { ...pull, status: 'merged' } : pull),
    );
    return all
      .filter((pull) => pull.status !== 'open' || this.#state.refs.get(refOfPull(pull.number)))
      .reverse();
  }

  async get(number: string): Promise<Pull> {
    const pull = (await this.list()).find((each) => `${each.number}` === number);
    if (!pull) throw new GitpailError('not-found', `there is no pull request ${quote(number)}`);
    return pull;
  }

  eventsOf(pull: Pull): Promise<PullEvent[]> {
    return this.#events(pull).read();
  }

  /** A ref that no pull request goes with, as one from an import, is as good as a branch. */
  async requireWritable(ref: ByteString): Promise<void> {
    const pull =
      ref.startsWith(PULL_PREFIX) && (await this.list()).find(({ number }) => refOfPull(number) === ref);
    if (pull) requireOpen(pull);
  }

  /** `propose` gives the first value of its ref. */
  async open(
    writing: Writing,
    { title, description, base }: { title: string; description: string | null | undefined; base: ByteString },
    propose: (attempt: Attempt) => Promise<Oid>,
  ): Promise<{ pull: Pull; oid: Oid }> {
    const taken = Array.from(this.#state.refs.list(PULL_PREFIX), ({ name }) => pullOfRef(name));
    const fields = {
      id: uniqueId(),
      title: [...title].slice(0, MAX_TITLE).join(''),
      base,
      status: 'open' as const,
      ...stampOf(writing),
    };
    let pull: Pull = { ...fields, number: 0 };
    await this.#list.update((all) => {
      pull = { ...fields, number: 1 + taken.reduce((a, b) => Math.max(a, b), all.at(-1)?.number ?? 0) };
      return [...all, pull];
    });
    try {
      if (description) await this.comment(writing, pull, description);
      const oid = await moveRef(writing, refOfPull(pull.number), async (attempt) => {
        if (attempt.current) {
          throw new GitpailError('conflict', `${refOfPull(pull.number)} has just been pushed to: try again`);
        }
        return propose(attempt);
      });
      return { pull, oid };
    } catch (error) {
      if (!hasCode(error, 'unconfirmed')) {
        await this.#list.update((all) => all.filter(({ id }) => id !== fields.id)).catch(() => {});
      }
      throw error;
    }
  }

  comment(writing: Writing, pull: Pull, comment: string): Promise<PullEvent> {
    return this.#note(writing, pull, { comment });
  }

  /** The ref stays, so that nothing is lost and the pull request can be opened again. */
  async setStatus(writing: Writing, pull: Pull, status: 'open' | 'closed'): Promise<PullEvent> {
    if (pull.status === 'merged') requireOpen(pull);
    await this.#change(pull, (current) => ({ ...current, status }));
    return this.#note(writing, pull, { status });
  }

  async conflictsOf(reading: Reading, pull: Pull): Promise<readonly ByteString[]> {
    const [ours, theirs] = [pull.base, refOfPull(pull.number)].map(
      (name) => reading.state.refs.get(name)?.oid,
    );
    return pull.status === 'open' && ours && theirs
      ? (await run(reading, 'mergeCommits', { ours, theirs })).conflicts
      : [];
  }

  /** `seen` is the tip that was reviewed, if that is known. */
  async merge(writing: Writing, pull: Pull, seen?: Oid): Promise<Oid> {
    requireOpen(pull);
    const mergeCommit = await moveRef({ ...writing, merging: pull.number }, pull.base, async (attempt) => {
      const [ours, theirs] = [attempt.current, attempt.state.refs.get(refOfPull(pull.number))?.oid];
      if (!ours || !theirs) {
        throw new GitpailError(
          'conflict',
          `${quote(toText(ours ? refOfPull(pull.number) : pull.base))} has been deleted`,
        );
      }
      if ((seen ?? theirs) !== theirs) {
        throw new GitpailError(
          'stale-parent',
          'the pull request has been pushed to since you saw it: look at it again',
        );
      }
      const message = `Merge pull request ${pull.number}: ${pull.title}`;
      const commit = { author: authorshipOf(writing.target.actor), message, packPath: attempt.packPath };
      const { oid, conflicts } = await run(attempt, 'mergeCommits', { ours, theirs, commit });
      if (conflicts.length > 0) throw conflictIn(conflicts);
      return oid;
    });
    await this.#change(pull, (current) => ({ ...current, mergeCommit }));
    await this.#note(writing, pull, { status: 'merged' });
    return mergeCommit;
  }

  async #change({ id }: Pull, change: (current: Pull) => Pull): Promise<void> {
    await this.#list.update((all) => all.map((each) => (each.id === id ? change(each) : each)));
  }

  async #note(writing: Writing, pull: Pull, what: PullEvent['what']): Promise<PullEvent> {
    const event = { id: uniqueId(), ...stampOf(writing), what };
    await this.#events(pull).update((events) => {
      if (events.length < MAX_EVENTS || 'status' in what) return [...events, event];
      throw new GitpailError('too-large', `a pull request can have ${MAX_EVENTS} comments`);
    });
    return event;
  }

  #events({ id }: Pull): SharedDocument<PullEvent[]> {
    return new SharedDocument(this.#store, keys.pullEvents(this.#state.manifest.id, id), eventLists, []);
  }
}

function stampOf({ target }: Writing) {
  return { author: refTo(target.actor), createdAt: new Date().toISOString() };
}

function requireOpen({ number, status }: Pull): void {
  if (status !== 'open') throw new GitpailError('conflict', `pull request ${number} is ${status}`);
}

function conflictIn(paths: readonly ByteString[]): GitpailError {
  const named = paths
    .slice(0, 10)
    .map((path) => quote(toText(path)))
    .join(', ');
  const more = paths.length > 10 ? ` and ${paths.length - 10} more` : '';
  return new GitpailError(
    'conflict',
    `nothing was merged, as there is a conflict in ${named}${more}: merge with git, and push`,
  );
}
