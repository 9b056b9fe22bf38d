import { join, resolve } from 'node:path';
import { GitpailError, messageOf } from '../errors.js';
import { type Limits, USUAL_LIMITS } from '../limits.js';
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
  config: Pick<ServerConfig, 'cache' | 'cacheSize' | 'packfileUris'> & { readonly limits?: Limits },
  metrics?: Metrics,
): Promise<{ packs: Packs; close(): Promise<void> }> {
  if (config.packfileUris && !store.presigner) {
    throw new GitpailError(
      'configuration',
      '--packfile-uris needs a bucket: a folder has no URLs to give out',
    );
  }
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

  const workers = new WorkerPool();
  const packs = new Packs({
    store,
    cache,
    scratch,
    workers,
    limits: config.limits ?? USUAL_LIMITS,
    offloads: config.packfileUris,
  });
  metrics?.watch('cache_bytes', 'Size of the disk cache', () => cache.bytes);
  metrics?.watch(
    'heavy_requests',
    'Fetches, pushes, commits and archives under way',
    () => packs.gate.running,
  );
  metrics?.watch('queued_requests', 'Those that are waiting their turn', () => packs.gate.waiting);
  return {
    packs,
    async close() {
      await workers.close();
      for (const answers of [packs.answers, packs.plans]) answers.clear();
      await scratch.close();
    },
  };
}
