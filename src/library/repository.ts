// The client's commands for programs: text in place of git's bytes, and errors in place of exit codes.
import { add } from '../client/commands/add.js';
import { createBranch, deleteBranch } from '../client/commands/branch.js';
import { commit } from '../client/commands/commit.js';
import { diff } from '../client/commands/diff.js';
import { fetch } from '../client/commands/fetch.js';
import { pullLfs } from '../client/commands/lfs.js';
import { trackInLfs } from '../client/commands/lfs-track.js';
import { log } from '../client/commands/log.js';
import { fastForward } from '../client/commands/pull.js';
import { push } from '../client/commands/push.js';
import { addRemote } from '../client/commands/remote.js';
import { remove } from '../client/commands/remove.js';
import { entriesOf, status } from '../client/commands/status.js';
import { switchTo } from '../client/commands/switch.js';
import { createTag, deleteTag } from '../client/commands/tag.js';
import { show } from '../client/files.js';
import { isRejected, type RefUpdate } from '../client/remote/ref-update.js';
import type { Repository } from '../client/repository/repository.js';
import { requireRevision } from '../client/repository/revision.js';
import { GitpailError } from '../errors.js';
import { fromText, toText } from '../git/byte-string.js';
import { formatPatch } from '../git/diff/patch.js';
import type { Oid } from '../git/object-id.js';
import type { Signature } from '../git/objects/signature.js';
import type { GitObject } from '../git/pack/build.js';
import { quotePath } from '../git/quote-path.js';

export interface FileStatus {
  /** The two letters of `git status --porcelain`. */
  readonly code: string;
  /** From the top of the work tree. */
  readonly path: string;
  readonly renamedFrom?: string;
}

export interface Person {
  readonly name: string;
  readonly email: string;
  readonly date: Date;
}

export interface LogEntry {
  readonly oid: Oid;
  readonly tree: Oid;
  readonly parents: readonly Oid[];
  readonly author: Person;
  readonly committer: Person;
  readonly message: string;
}

/** Undefined is absent. */
export interface RefChange {
  readonly ref: string;
  readonly from: Oid | undefined;
  readonly to: Oid | undefined;
}

interface Exchange {
  /** A name or a URL. */
  readonly remote?: string;
  readonly refspecs?: readonly string[];
}

const bytesOf = (text: string | undefined) => (text === undefined ? undefined : fromText(text));

/** It holds nothing open, and each call sees the repository as it is then. Options are those of the commands. */
export class LocalRepository {
  readonly #open: () => Repository;

  constructor(open: () => Repository) {
    this.#open = open;
  }

  /** By default, the whole work tree. */
  add(paths: readonly string[] = [], { force }: { force?: boolean } = {}): Promise<void> {
    return this.#use((repository) => add(repository, { paths: paths.map(fromText), force }));
  }

  /** Folders too. */
  async remove(
    paths: readonly string[],
    { cached, force }: { cached?: boolean; force?: boolean } = {},
  ): Promise<void> {
    await this.#use((repository) =>
      remove(repository, { paths: paths.map(fromText), recursive: true, cached, force }),
    );
  }

  async status(): Promise<FileStatus[]> {
    return entriesOf(await this.#use((repository) => status(repository, { untracked: 'all' }))).map(
      ({ code, path, renamedFrom }) => ({
        code,
        path: toText(path),
        ...(renamedFrom && { renamedFrom: toText(renamedFrom) }),
      }),
    );
  }

  /** As a patch. */
  diff({ revisions, cached }: { revisions?: readonly string[]; cached?: boolean } = {}): Promise<string> {
    return this.#use(async (repository) => {
      const { changes, blobs } = await diff(repository, { revisions: revisions?.map(fromText), cached });
      const style = { context: 3, quote: quotePath, abbreviate: repository.abbreviate };
      return toText(changes.map((change) => formatPatch(blobs, change, style)).join(''));
    });
  }

  async commit(
    message: string,
    { all, amend, allowEmpty }: { all?: boolean; amend?: boolean; allowEmpty?: boolean } = {},
  ): Promise<Oid> {
    return (
      await this.#use((repository) =>
        commit(repository, { message: fromText(message), all, amend, allowEmpty }),
      )
    ).oid;
  }

  log({
    revisions,
    paths,
    maxCount,
  }: {
    revisions?: readonly string[];
    paths?: readonly string[];
    maxCount?: number;
  } = {}): Promise<LogEntry[]> {
    return this.#use(async (repository) => {
      const entries: LogEntry[] = [];
      for await (const { oid, commit } of log(repository, {
        revisions: revisions?.map(fromText),
        paths: paths?.map(fromText),
        maxCount,
      })) {
        const people = { author: personOf(commit.author), committer: personOf(commit.committer) };
        entries.push({ oid, ...commit, ...people, message: toText(commit.message) });
      }
      return entries;
    });
  }

  /** Undefined if HEAD is detached. */
  currentBranch(): Promise<string | undefined> {
    return this.#use(({ head }) => head.branch && toText(head.branch));
  }

  /** By their whole names. */
  refs(): Promise<Map<string, Oid>> {
    return this.#use(({ refs }) => new Map(Array.from(refs.list(), ([name, oid]) => [toText(name), oid])));
  }

  async createBranch(name: string, { start }: { start?: string } = {}): Promise<void> {
    await this.#use((repository) =>
      createBranch(repository, { name: fromText(name), start: bytesOf(start) }),
    );
  }

  async deleteBranch(name: string, { force }: { force?: boolean } = {}): Promise<void> {
    await this.#use((repository) => deleteBranch(repository, fromText(name), force));
  }

  async switch(target: string, { detach }: { detach?: boolean } = {}): Promise<void> {
    await this.#use((repository) => switchTo(repository, { target: fromText(target), detach }));
  }

  async createTag(
    name: string,
    { target, message }: { target?: string; message?: string } = {},
  ): Promise<void> {
    await this.#use((repository) =>
      createTag(repository, { name: fromText(name), target: bytesOf(target), message: bytesOf(message) }),
    );
  }

  async deleteTag(name: string): Promise<void> {
    await this.#use((repository) => deleteTag(repository, fromText(name)));
  }

  addRemote(name: string, url: string): Promise<void> {
    return this.#use((repository) => addRemote(repository, fromText(name), fromText(url)));
  }

  getConfig(key: string): Promise<string | undefined> {
    return this.#use(({ settings }) => settings.all(fromText(key)).map(toText).at(-1));
  }

  /** In the repository's own file. */
  setConfig(key: string, value: string): Promise<void> {
    return this.#use(({ settings }) => settings.edit((file) => file.with(fromText(key), fromText(value))));
  }

  async fetch({
    depth,
    prune,
    ...exchange
  }: Exchange & { depth?: number; prune?: boolean } = {}): Promise<RefChange[]> {
    return changesIn(
      (await this.#use((repository) => fetch(repository, { ...exchangeOf(exchange), depth, prune }))).updates,
    );
  }

  /** Gives the commit that HEAD is at afterwards. */
  pull(exchange: Exchange = {}): Promise<Oid> {
    return this.#use(
      async (repository) => (await fastForward(repository, await fetch(repository, exchangeOf(exchange)))).to,
    );
  }

  /** It fails with the code `conflict` if any ref is rejected, though others may have been pushed. */
  push(
    options: Exchange & { setUpstream?: boolean; forceWithLease?: boolean; atomic?: boolean } = {},
  ): Promise<RefChange[]> {
    const { setUpstream, forceWithLease, atomic } = options;
    return this.#use(async (repository) => {
      const changes: RefChange[] = [];
      for await (const { updates } of push(repository, {
        ...exchangeOf(options),
        setUpstream,
        atomic,
        leases: forceWithLease ? [''] : [],
      })) {
        changes.push(...changesIn(updates));
      }
      return changes;
    });
  }

  async lfsTrack(patterns: readonly string[]): Promise<void> {
    await this.#use((repository) => trackInLfs(repository, patterns.map(fromText)));
  }

  lfsPull(): Promise<void> {
    return this.#use((repository) => pullLfs(repository, {}));
  }

  /** Such as `main~2`, or `HEAD:README.md`. */
  resolve(revision: string): Promise<Oid> {
    return this.#use((repository) => requireRevision(repository, fromText(revision)));
  }

  readObject(revision: string): Promise<GitObject> {
    return this.#use((repository) => {
      const oid = requireRevision(repository, fromText(revision));
      return { type: repository.objects.describe(oid).type, content: repository.objects.read(oid) };
    });
  }

  writeObject({ type, content }: GitObject): Promise<Oid> {
    return this.#use(({ objects }) => objects.write(type, content));
  }

  async #use<T>(work: (repository: Repository) => T | Promise<T>): Promise<T> {
    const repository = this.#open();
    repository.context.signal?.throwIfAborted();
    return repository.use(work);
  }
}

function personOf({ name, email, time }: Signature): Person {
  return { name: toText(name), email: toText(email), date: new Date(1000 * time) };
}

function exchangeOf({ remote, refspecs }: Exchange) {
  return { remote: bytesOf(remote), refspecs: refspecs?.map(fromText) };
}

function changesIn(updates: readonly RefUpdate[]): RefChange[] {
  const refused = updates.find(isRejected);
  if (refused)
    throw new GitpailError('conflict', `${show(refused.target)} was rejected: ${show(refused.reason ?? '')}`);
  return updates
    .filter(({ from, to }) => from !== to)
    .map(({ target, from, to }) => ({ ref: toText(target), from, to }));
}
