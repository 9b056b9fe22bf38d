// Puts a shard's files together, and stores them as LFS objects.

import { buffer } from 'node:stream/consumers';
import { LRUCache } from 'lru-cache';
import pLimit from 'p-limit';
import { faultOf } from '../../lfs/batch.js';
import { releaseRoom, storeObject, wishesFor } from '../../lfs/objects.js';
import { ofSize } from '../../lfs/verify.js';
import { ownerOf, WORK_LIFETIME_MS } from '../../repo/quotas.js';
import { badShard, parseShard, type ShardFile, type Term } from '../../xet/shard.js';
import type { HubServices } from '../services.js';
import type { XetSession } from './session.js';
import { Unpacker } from './unpacker.js';
import { readOffsets, reservationOf } from './xorbs.js';

const PARALLEL_FILES = 3;
const SHORT_TERM = 512 * 1024;

/** Resolves once the repository holds all the files. A request that is repeated joins the first. */
export async function storeShard(services: HubServices, session: XetSession, shard: Buffer): Promise<void> {
  const { quotas, checks } = services;
  const { repository } = session;
  const files = parseShard(shard);
  const fault = files.map(faultOf).find(Boolean);
  if (fault) throw fault;

  const table = await repository.manifest.lfsTable(await repository.manifest.refresh());
  const missing = files.filter(({ oid }) => !table.held(oid));
  const rebuilder = new Rebuilder(services, session);
  const limit = pLimit(PARALLEL_FILES);
  const store = (file: ShardFile) =>
    checks.run(session.prefix + file.oid, false, (signal) =>
      storeObject(services, repository, file, rebuilder.contentOf(file, signal)),
    );

  const xorbs = new Set(files.flatMap(({ terms }) => terms.map(({ xorb }) => xorb)));
  await quotas.inPlaceOf(
    ownerOf(repository),
    Array.from(xorbs, (hash) => reservationOf(session, hash)),
    async () => {
      await quotas.reserve(ownerOf(repository), wishesFor(repository, missing), WORK_LIFETIME_MS);
      await Promise.all(missing.map((file) => limit(store, file))).catch(async (error) => {
        limit.clearQueue();
        await releaseRoom(services, repository, missing);
        throw error;
      });
    },
  );
}

class Rebuilder {
  readonly #services: HubServices;
  readonly #prefix: string;
  readonly #offsets = new LRUCache<string, Promise<number[]>>({ max: 256 });
  /** A run of zeros is one short term, thousands of times over. */
  readonly #shortTerms = new LRUCache<string, Buffer>({
    maxSize: 8 * SHORT_TERM,
    sizeCalculation: ({ length }) => length,
  });

  constructor(services: HubServices, { prefix }: XetSession) {
    this.#services = services;
    this.#prefix = prefix;
  }

  /** Whether it is the right content is for the hash to say. */
  async *contentOf({ terms }: ShardFile, signal: AbortSignal): AsyncGenerator<Buffer> {
    const unpacker = new Unpacker(this.#services.packs, signal);
    for (const term of terms) {
      signal.throwIfAborted();
      const name = `${term.xorb} ${term.first} ${term.end}`;
      const known = this.#shortTerms.get(name);
      if (known) {
        yield known;
        continue;
      }
      const contents = ofSize(unpacker.contentOf(await this.#read(term)), term.size);
      if (term.size > SHORT_TERM) yield* contents;
      else {
        const content = await buffer(contents);
        this.#shortTerms.set(name, content);
        yield content;
      }
    }
  }

  async #read({ xorb, first, end }: Term): Promise<AsyncIterable<Buffer>> {
    const { store } = this.#services;
    const key = this.#prefix + xorb;
    const reading = this.#offsets.get(key) ?? readOffsets(store, key);
    this.#offsets.set(key, reading);
    const { [first]: from, [end]: to } = await reading;
    if (from === undefined || to === undefined) {
      throw badShard(`the xorb ${xorb} has fewer than ${end} chunks`);
    }
    return store.stream(key, from, to);
  }
}
