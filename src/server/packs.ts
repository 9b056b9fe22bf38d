import { join, resolve } from 'node:path';
import { GitpailError, messageOf } from '../errors.js';
import { WorkerPool } from '../repo/jobs/pool.js';
import { Packs } from '../repo/packs.js';
import { DiskCache } from '../store/disk-cache.js';
import { Scratch } from '../store/scratch.js';
import type { Store } from '../store/store.js';
import type { ServerConfig } from './config.js';
import type { Metrics } from './metrics.js';

/** Sets up the cache and the workers. */
export async function openPacks(
  store: Store,
  config: Pick<ServerConfig, 'cache' | 'cacheSize'>,
  metrics?: Metrics,
): Promise<{ packs: Packs; close(): Promise<void> }> {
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
    observe: (result) => metrics?.cacheLookups.inc({ result }),
  }).catch(refuse);
  metrics?.watchCacheSize(() => cache.bytes);

  const workers = new WorkerPool();
  return {
    packs: new Packs({ store, cache, scratch, workers }),
    async close() {
      await workers.close();
      await scratch.close();
    },
  };
}
