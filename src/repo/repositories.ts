import { LRUCache } from 'lru-cache';
import { GitpailError, hasCode } from '../errors.js';
import { type Store, uniqueId } from '../store/store.js';
import { type Admission, amendSettings } from './admission.js';
import { Catalog, type Entry, INTENT_LIFETIME_MS, isLive, reconcile, withoutEnded } from './catalog.js';
import type { Manifest } from './documents.js';
import { RECORD_LENGTH } from './lfs-segment.js';
import { ManifestFile } from './manifest-file.js';
import {
  addressProblem,
  foldName,
  REPOSITORY_TYPES,
  type RepositoryAddress,
  type RepositoryName,
} from './name.js';
import { PushGroups } from './push-groups.js';
import { type Described, describe, newSettings, type Settings } from './settings.js';
import { NoManifest, type RepositoryState, unbornState } from './state.js';
import { type Amend, TransactionQueue } from './transaction.js';
import { Turns } from './turns.js';

/** After this long, gc takes what no name leads to for the remains of a failure. */
export const DRAFT_LIFETIME_MS = 7 * 24 * 3600_000;
const CACHE_BYTES = 64 * 1024 * 1024;
/** Stands in until a manifest has been read. */
const UNREAD = newSettings({ type: 'model', namespace: '', name: '' }, { id: '', name: '' });

export interface Repository {
  readonly manifest: ManifestFile;
  readonly transactions: TransactionQueue;
  readonly pushes: PushGroups;
  /** For work that would only undo itself if this node did several at once. */
  readonly turns: Turns;
}

export interface Search {
  /** A repository that is not accepted is passed over, just as if it were absent. */
  readonly accept: (repository: Described) => Promise<boolean>;
  /** How old the state of the result may be. That there is no result is never taken on trust. */
  readonly maxAgeMs: number;
}

/** Finds, names and lists repositories, and keeps the latest state of those in use. It authorises nothing. */
export class Repositories {
  readonly #store: Store;
  readonly #catalog: Catalog;
  readonly #byId = new LRUCache<string, { readonly repository: Repository }>({
    max: 10_000,
    maxSize: CACHE_BYTES,
  });
  /** From folded names. The manifest has the name too, so reading it checks an entry here for nothing. */
  readonly #ids = new LRUCache<string, string>({ max: 10_000 });
  readonly #watchers: ((repository: Repository) => void)[] = [];

  constructor(store: Store) {
    this.#store = store;
    this.#catalog = new Catalog(store);
  }

  async find(address: RepositoryAddress, search: Search): Promise<Repository | undefined> {
    if (addressProblem(address)) return undefined;
    const names = (address.type ? [address.type] : REPOSITORY_TYPES).map((type) =>
      foldName({ ...address, type }),
    );
    const [usual = ''] = names;
    const known = this.#byId.get(this.#ids.get(usual) ?? '')?.repository;
    if (known && (await isAccepted(known.manifest.state, usual, search))) {
      const state = await known.manifest.refresh(search.maxAgeMs).catch(ignoreRemoval);
      if (!state) this.#ids.delete(usual);
      else if (await isAccepted(state, usual, search)) return this.#keep(known);
    }

    const entries = await this.#catalog.entriesAt(address);
    for (const entry of names.flatMap((key) => entries.filter((each) => each.key === key))) {
      // An entry without intents is exact, so a private repository costs a stranger no more than an absent one.
      const listed =
        entry.listing && isLive(entry) && (await search.accept({ id: entry.id, ...entry.listing }));
      if (!listed && entry.intents.length === 0) continue;
      const repository = await (listed ? this.open(entry.id) : this.#openUnlessPurged(entry));
      if (repository && (await isAccepted(repository.manifest.state, entry.key, search))) return repository;
    }
    return undefined;
  }

  /** The id must be that of a repository which has been published. */
  async open(id: string, maxAgeMs = 0): Promise<Repository> {
    const repository = this.#byId.get(id)?.repository ?? this.#keep(this.#create(unbornState(id, UNREAD)));
    if (!(await repository.manifest.refresh(maxAgeMs)).stored) throw new NoManifest(id);
    return this.#keep(repository);
  }

  /** Opens whatever is stored under an id, even if no name leads to it. It is not remembered under its own. */
  async inspect(id: string): Promise<Repository | undefined> {
    const repository = this.#byId.peek(id)?.repository ?? this.#create(unbornState(id, UNREAD));
    return (await repository.manifest.refresh().catch(ignoreRemoval))?.stored && repository;
  }

  /** Whether the catalog leads to this id. It reads all of the catalog. */
  async has(id: string): Promise<boolean> {
    return (await this.#catalog.all()).some((entry) => entry.id === id && entry.listing);
  }

  /** Takes a purged repository out of the catalog. */
  unlist(manifest: Manifest): Promise<void> {
    return this.#catalog.settle(foldName(manifest.settings), manifest);
  }

  /** `watcher` is told of each change that this node makes. It must neither throw nor take time. */
  watch(watcher: (repository: Repository) => void): void {
    this.#watchers.push(watcher);
  }

  /** All repositories, deleted ones too. It reads a manifest only if a change to it is under way. */
  async list(): Promise<Described[]> {
    const entries = await this.#catalog.all();
    const inDoubt = await Promise.all(entries.filter(hasIntents).map((entry) => this.#verify(entry)));
    const exact = entries.filter((entry) => !hasIntents(entry));
    return [...exact, ...inDoubt].flatMap(({ id, listing }) => (listing ? { id, ...listing } : []));
  }

  /** A repository that nobody else can find. It can be filled at leisure, and then published. */
  draft(settings: Settings): Repository {
    return this.#create(unbornState(uniqueId(), settings));
  }

  /** Fails with `already-exists` if the name is taken. The draft must have had a transaction. */
  async publish(draft: Repository): Promise<void> {
    const { manifest } = draft.manifest.state;
    if (Date.now() - Date.parse(manifest.settings.createdAt) > DRAFT_LIFETIME_MS / 2) {
      throw new GitpailError('conflict', 'the repository took too long to fill, and was not created');
    }
    await this.#claim(manifest.settings, () => this.#catalog.publish(manifest));
    this.#keep(draft);
  }

  /**
   * Changes settings that the catalog repeats. If the change gives the repository a name, or gives it back
   * its name after a deletion, that name is the `destination`.
   */
  async relist(admission: Admission, amend: Amend, destination?: RepositoryName): Promise<void> {
    const { manifest: file } = admission.repository;
    const { id } = file.state.manifest;
    const deadline = Date.now() + INTENT_LIFETIME_MS / 2;
    const intents: [key: string, intent: string][] = [];
    // An intent that cannot be removed costs readers a request, until it expires.
    const settle = ({ manifest }: RepositoryState) =>
      Promise.allSettled(intents.map(([key, intent]) => this.#catalog.settle(key, manifest, intent)));

    try {
      if (destination) {
        const intent = await this.#claim(destination, () => this.#catalog.announce(destination, id, true));
        intents.push([foldName(destination), intent]);
      }
      intents.push([
        foldName(admission.settings),
        await this.#catalog.announce(admission.settings, id, false),
      ]);
      await amendSettings(admission, (settings, refs) => {
        if (Date.now() > deadline) {
          throw new GitpailError('conflict', 'the store is too slow, and nothing was changed');
        }
        return amend(settings, refs);
      });
    } catch (error) {
      // A write that may yet land needs its intents to stay. And only a manifest read since they were
      // made may settle them, or a name that the repository has left could be listed again.
      if (!hasCode(error, 'unconfirmed')) await file.refresh().then(settle, () => {});
      throw error;
    }
    await settle(file.state);
  }

  /** The name's holder may only seem to hold it, if a writer died before it could say otherwise. */
  async #claim<T>(name: RepositoryName, claim: () => Promise<T>): Promise<T> {
    try {
      return await claim();
    } catch (error) {
      const inDoubt = hasCode(error, 'already-exists')
        ? (await this.#catalog.entriesAt(name)).filter(hasIntents)
        : [];
      if (inDoubt.length === 0) throw error;
      for (const entry of inDoubt) await this.#settle(entry, await this.#openUnlessPurged(entry));
      return claim();
    }
  }

  async #verify(entry: Entry): Promise<Entry> {
    const repository = await this.#openUnlessPurged(entry);
    const verified = repository ? reconcile(entry, repository.manifest.state.manifest) : withoutEnded(entry);
    if (verified.intents.length < entry.intents.length) await this.#settle(entry, repository).catch(() => {});
    return verified;
  }

  /** A dead writer's intent can outlast its repository. */
  #openUnlessPurged({ id }: Entry): Promise<Repository | undefined> {
    return this.open(id).catch(ignoreRemoval);
  }

  #settle(entry: Entry, repository: Repository | undefined): Promise<void> {
    return repository
      ? this.#catalog.settle(entry.key, repository.manifest.state.manifest)
      : this.#catalog.expire(entry);
  }

  #create(unborn: RepositoryState): Repository {
    const manifest = new ManifestFile(this.#store, unborn);
    const transactions = new TransactionQueue(manifest, () => {
      for (const watcher of this.#watchers) watcher(repository);
    });
    const repository = {
      manifest,
      transactions,
      pushes: new PushGroups(manifest, transactions),
      turns: new Turns(),
    };
    return repository;
  }

  /** Counts the repository at roughly the memory that its state takes now. */
  #keep(repository: Repository): Repository {
    const { stored, refs, manifest } = repository.manifest.state;
    const lfsRecords = manifest.lfs.segments.reduce((sum, { count }) => sum + count, 0);
    const size =
      1024 + 3 * (stored?.bytes.length ?? 0) + 200 * refs.snapshot.length + RECORD_LENGTH * lfsRecords;
    // The cache takes note of a size only along with a new value.
    this.#byId.set(manifest.id, { repository }, { size: Math.min(size, CACHE_BYTES / 2) });
    if (stored && !manifest.settings.deletedAt) this.#ids.set(foldName(manifest.settings), manifest.id);
    return repository;
  }
}

function ignoreRemoval(error: unknown): undefined {
  if (error instanceof NoManifest) return undefined;
  throw error;
}

function hasIntents(entry: Entry): boolean {
  return entry.intents.length > 0;
}

async function isAccepted({ manifest }: RepositoryState, key: string, search: Search): Promise<boolean> {
  return (
    foldName(manifest.settings) === key && !manifest.settings.deletedAt && search.accept(describe(manifest))
  );
}
