import { LRUCache } from 'lru-cache';
import { GitpailError } from '../errors.js';
import { type Store, uniqueId } from '../store/store.js';
import { keys, namePointers } from './documents.js';
import { ManifestFile } from './manifest-file.js';
import {
  addressProblem,
  foldName,
  REPOSITORY_TYPES,
  type RepositoryAddress,
  type RepositoryName,
} from './name.js';
import { unbornState } from './state.js';
import { TransactionQueue } from './transaction.js';

const CACHE_BYTES = 64 * 1024 * 1024;

export interface Repository {
  readonly manifest: ManifestFile;
  readonly transactions: TransactionQueue;
}

/** Finds repositories by name, and keeps the latest state of those in use. */
export class Repositories {
  readonly #store: Store;
  /** By folded name. The manifest repeats its name, so reading it also checks an entry here. */
  readonly #open = new LRUCache<string, Repository>({ max: 10_000, maxSize: CACHE_BYTES });

  constructor(store: Store) {
    this.#store = store;
  }

  /** The state of the result is at most `maxAgeMs` old. That a repository is absent is never taken on trust. */
  async find(address: RepositoryAddress, maxAgeMs = 0): Promise<Repository | undefined> {
    if (addressProblem(address)) return undefined;
    for (const type of address.type ? [address.type] : REPOSITORY_TYPES) {
      const repository = await this.#findExactly({ ...address, type }, maxAgeMs);
      if (repository) return repository;
    }
    return undefined;
  }

  /**
   * Gives a name an id, or takes the id that it has. The repository comes to exist with its first
   * transaction, so writers who race to create one meet at the same manifest.
   */
  async reserve(name: RepositoryName): Promise<Repository> {
    const problem = addressProblem(name);
    if (problem) throw new GitpailError('bad-request', problem);
    const { id } = await namePointers.create(this.#store, keys.name(name), { id: uniqueId() });
    const held = this.#held(name, id);
    // A reservation that was never used has no say in how the name is spelt.
    const respelt = !held.manifest.state.stored && !isSpelt(held, name);
    return this.#keep(name, respelt ? this.#create(name, id) : held);
  }

  async #findExactly(name: RepositoryName, maxAgeMs: number): Promise<Repository | undefined> {
    const cached = this.#open.get(foldName(name));
    if (cached && cached.manifest.ageMs >= maxAgeMs) await cached.manifest.refresh();
    if (cached && existsAs(cached, name)) return this.#keep(name, cached);

    const pointer = await namePointers.read(this.#store, keys.name(name));
    if (!pointer) return undefined;
    const repository = this.#keep(name, this.#held(name, pointer.id));
    await repository.manifest.refresh();
    return existsAs(repository, name) ? this.#keep(name, repository) : undefined;
  }

  #held(name: RepositoryName, id: string): Repository {
    const cached = this.#open.get(foldName(name));
    return cached?.manifest.state.manifest.id === id ? cached : this.#create(name, id);
  }

  #create(name: RepositoryName, id: string): Repository {
    const manifest = new ManifestFile(this.#store, unbornState(id, name));
    return { manifest, transactions: new TransactionQueue(manifest) };
  }

  /** Counts the repository at roughly the memory that its state takes now. */
  #keep(name: RepositoryName, repository: Repository): Repository {
    const { stored, refs } = repository.manifest.state;
    const size = 1024 + 3 * (stored?.bytes.length ?? 0) + 200 * refs.snapshot.length;
    this.#open.delete(foldName(name));
    this.#open.set(foldName(name), repository, { size: Math.min(size, CACHE_BYTES / 2) });
    return repository;
  }
}

function existsAs(repository: Repository, name: RepositoryName): boolean {
  const { stored, manifest } = repository.manifest.state;
  return stored !== undefined && foldName(manifest) === foldName(name);
}

function isSpelt(repository: Repository, { namespace, name }: RepositoryName): boolean {
  const { manifest } = repository.manifest.state;
  return manifest.namespace === namespace && manifest.name === name;
}
