// Reads all that the store holds from the store itself, never from a cache, and changes nothing.

import { repositoryNotFound } from '../../accounts/authorize.js';
import { ACCOUNTS_PREFIX, accounts } from '../../accounts/documents.js';
import { GitpailError, quote } from '../../errors.js';
import { toText } from '../../git/byte-string.js';
import type { LfsObject } from '../../git/lfs-pointer.js';
import { keys as lfsKeys } from '../../lfs/keys.js';
import { isImmutable, keys, type Manifest, UNREFERENCED } from '../../repo/documents.js';
import { foldName, type RepositoryName, showAddress } from '../../repo/name.js';
import { readRefLog } from '../../repo/ref-log.js';
import type { Repository } from '../../repo/repositories.js';
import type { Described } from '../../repo/settings.js';
import { NoManifest, type RepositoryState } from '../../repo/state.js';
import { anyDocument } from '../../store/document.js';
import { missingFromStore } from '../../store/store.js';
import { inParallel } from '../../waiting.js';
import { readStoredObject } from '../damage.js';
import { inBatches } from '../listing.js';
import type { MaintenanceServices } from '../services.js';
import { Findings } from './findings.js';
import { checkPacks } from './packs.js';

const PARALLEL_READS = 8;
const MAX_PASSES = 3;
const MAX_POINTER_WARNINGS = 10;

export interface FsckRequest {
  /** Undefined for the whole store. */
  readonly only: RepositoryName | undefined;
  /** Whether to be content with the size of each LFS object. */
  readonly quick: boolean;
}

export interface FsckReport extends Pick<Findings, 'damage' | 'warnings'> {
  readonly repositories: number;
  readonly packs: number;
  readonly lfsObjects: number;
}

export async function checkStore(
  services: MaintenanceServices,
  { only, quick }: FsckRequest,
): Promise<FsckReport> {
  return new Check(services, quick).run(only && (await findListed(services, only)));
}

/** By the catalog alone, since the manifest may be what is damaged. */
async function findListed({ repositories }: MaintenanceServices, name: RepositoryName): Promise<Described> {
  const found = (await repositories.list()).find(
    (each) => foldName(each) === foldName(name) && !each.deletedAt,
  );
  if (!found) throw repositoryNotFound();
  return found;
}

class Check {
  readonly #services: MaintenanceServices;
  readonly #quick: boolean;
  readonly #findings = new Findings();
  /** Each is read once, however many repositories hold it. */
  readonly #soundObjects = new Set<string>();
  readonly #counts = { repositories: 0, packs: 0 };

  constructor(services: MaintenanceServices, quick: boolean) {
    this.#services = services;
    this.#quick = quick;
  }

  async run(only: Described | undefined): Promise<FsckReport> {
    const stored = await this.#checkDocuments(only ? keys.folder(only.id) : '');
    const listed = only ? [only] : await this.#findings.attempt(() => this.#services.repositories.list());
    const catalog = new Map(listed?.map((each) => [each.id, each]));
    for (const id of new Set([...catalog.keys(), ...stored]))
      await this.#checkRepository(id, catalog.get(id));
    const { damage, warnings } = this.#findings;
    return { ...this.#counts, lfsObjects: this.#soundObjects.size, damage: [...new Set(damage)], warnings };
  }

  /** Returns the ids of the manifests, which are read later with all that they name. */
  async #checkDocuments(prefix: string): Promise<string[]> {
    const { store } = this.#services;
    const ids: string[] = [];
    const check = async (key: string) => {
      const [, id = ''] = key.split('/');
      if (key === keys.manifest(id)) ids.push(id);
      else if (key.startsWith(ACCOUNTS_PREFIX)) await accounts.read(store, key);
      else if (key.endsWith('.json') && !isImmutable(key)) await anyDocument.read(store, key);
    };
    for await (const batch of inBatches(store.list(prefix))) {
      await inParallel(batch, PARALLEL_READS, ({ key }) => this.#findings.attempt(() => check(key)));
    }
    return ids;
  }

  /** Beside live nodes, a file may go because a newer manifest no longer names it. That is no damage. */
  async #checkRepository(id: string, listing: Described | undefined): Promise<void> {
    let findings = new Findings();
    const repository = await findings.attempt(() => this.#open(id, listing));
    for (let pass = 1; repository; pass++) {
      const { state } = repository.manifest;
      findings = new Findings();
      await this.#checkState(repository, state, findings);
      await findings.attempt(() => this.#checkName(state.manifest, listing, findings));
      const isLast = findings.damage.length === 0 || pass === MAX_PASSES;
      if (!isLast && (await repository.manifest.refresh().catch(() => state)) !== state) continue;
      this.#counts.repositories++;
      this.#counts.packs += state.manifest.packs.length;
      break;
    }
    const subject = listing
      ? showAddress(listing) + (listing.deletedAt ? ' (deleted)' : '')
      : keys.folder(id);
    this.#findings.add(subject, findings);
  }

  async #open(id: string, listing: Described | undefined): Promise<Repository | undefined> {
    const { repositories } = this.#services;
    const repository = await repositories.inspect(id);
    if (!repository && listing && (await repositories.has(id))) throw new NoManifest(id);
    return repository?.manifest.state.manifest.purged ? undefined : repository;
  }

  /** A first push that died, or lost the race for its name, leaves a manifest that was written once. */
  async #checkName(
    { id, settings, sequence }: Manifest,
    listing: Described | undefined,
    findings: Findings,
  ): Promise<void> {
    const { repositories } = this.#services;
    if (listing && (settings.deletedAt || foldName(listing) === foldName(settings))) return;
    const named = await repositories.find(settings, { accept: async () => true, maxAgeMs: 0 });
    if (named?.manifest.state.manifest.id === id) return;
    const problem = `it calls itself ${showAddress(settings)}, but that name in catalog/ does not lead to it`;
    (listing || (sequence > 1 && !settings.deletedAt) ? findings.damage : findings.warnings).push(problem);
  }

  async #checkState({ manifest }: Repository, state: RepositoryState, findings: Findings): Promise<void> {
    await findings.attempt(async () => {
      let expected = state.manifest.sequence;
      for await (const { sequence } of readRefLog(this.#services.store, state.manifest)) {
        if (sequence !== expected) break;
        expected--;
      }
      if (expected > 0)
        findings.damage.push(`${keys.manifest(state.manifest.id)}: its log lacks entry ${expected}`);
    });
    const pointers = await checkPacks(this.#services, state, findings);

    const table = await findings.attempt(() => manifest.lfsTable(state));
    if (!table) return;
    const paths = new Map(pointers.map(({ oid, path }) => [oid, quote(toText(path))]));
    const check = (object: LfsObject) =>
      this.#checkLfsObject(object).catch((error) => {
        const path = error instanceof GitpailError && paths.get(object.oid);
        throw path ? new GitpailError(error.code, `${error.message} (the file ${path})`) : error;
      });
    const held = table.allHeld();
    await inParallel(held, PARALLEL_READS, (object) => findings.attempt(() => check(object)));

    const dangling = pointers.filter(
      ({ oid, size }) => size > 0 && (!table.find(oid) || table.find(oid)?.collected === UNREFERENCED),
    );
    for (const { oid } of dangling.slice(0, MAX_POINTER_WARNINGS)) {
      findings.warnings.push(
        `${paths.get(oid)} points to the LFS object ${oid}, which ${table.explainAbsence(oid)}`,
      );
    }
    if (dangling.length > MAX_POINTER_WARNINGS)
      findings.warnings.push(`so do ${dangling.length - MAX_POINTER_WARNINGS} more files`);
  }

  async #checkLfsObject(object: LfsObject): Promise<void> {
    if (this.#soundObjects.has(object.oid)) return;
    const { store } = this.#services;
    const key = lfsKeys.object(object.oid);
    const size = await store.sizeOf(key);
    if (size === undefined) throw missingFromStore(key);
    if (size !== object.size)
      throw new GitpailError('damaged', `${key} has ${size} bytes, not ${object.size}`);
    if (!this.#quick) for await (const _ of readStoredObject(store, object));
    this.#soundObjects.add(object.oid);
  }
}
