import { join, resolve } from 'node:path';
import { GitpailError, messageOf } from '../errors.js';
import { WorkerPool } from '../repo/jobs/pool.js';
import { Packs } from '../repo/packs.js';
import { Repositories } from '../repo/repositories.js';
import { DiskCache } from '../store/disk-cache.js';
import { Scratch } from '../store/scratch.js';
import type { Store } from '../store/store.js';
import type { ServerConfig } from './config.js';
import type { Metrics } from './metrics.js';

/** What a node needs to read and write repositories. */
export interface RepositoryServices {
  readonly repositories: Repositories;
  readonly packs: Packs;
  close(): Promise<void>;
}

export async function openRepositoryServices(
  store: Store,
  config: Pick<ServerConfig, 'cache' | 'cacheSize'>,
  metrics: Metrics,
): Promise<RepositoryServices> {
  const root = resolve(config.cache);
  const refuse = (error: unknown): never => {
    const problem = `cannot keep a cache in ${root} (${messageOf(error)})`;
    throw new GitpailError('configuration', `${problem}: give --cache a folder that this user can write to`);
  };
  const scratch = await Scratch.open(join(root, 'scratch')).catch(refuse);
  const cache = await DiskCache.open({
    store,
    scratch,
    directory: join(root, 'packs'),
    maxBytes: config.cacheSize,
    observe: (result) => metrics.cacheLookups.inc({ result }),
  }).catch(refuse);
  metrics.watchCacheSize(() => cache.bytes);

  const workers = new WorkerPool();
  return {
    repositories: new Repositories(store),
    packs: new Packs({ store, cache, scratch, workers }),
    async close() {
      await workers.close();
      await scratch.close();
    },
  };
}
