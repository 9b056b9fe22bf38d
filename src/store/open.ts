import { existsSync } from 'node:fs';
import { GitpailError, quote } from '../errors.js';
import { FolderStore } from './folder/folder-store.js';
import { claimStore, createStore } from './marker.js';
import type { RequestObserver, Store } from './store.js';

export interface OpenOptions {
  readonly observe?: RequestObserver;
  /** Refuse a location that has no store yet, as more likely a slip than a wish. */
  readonly mustExist?: boolean;
  /** A promise to write nothing. */
  readonly readOnly?: boolean;
  /** Where clients reach the bucket, if not where gitpail does. */
  readonly publicEndpoint?: string | undefined;
  readonly onCreate?: (store: Store) => void;
}

/** Opens a folder or an `s3://BUCKET/PREFIX`, and checks that gitpail can rely on it. */
export async function openStore(location: string, options: OpenOptions = {}): Promise<Store> {
  const { mustExist = false } = options;
  const absent = new GitpailError(
    'configuration',
    `there is no store at ${quote(location)}: name yours with --store`,
  );
  if (mustExist && !location.includes('://') && !existsSync(location)) throw absent;
  const store = await connect(location, options);
  try {
    if (await claimStore(store, options.readOnly ?? false)) return store;
    if (mustExist) throw absent;
    await createStore(store);
    options.onCreate?.(store);
    return store;
  } catch (error) {
    store.close();
    throw error;
  }
}

/** Opens a location whether or not it holds a store. */
export async function connect(
  location: string,
  { observe = () => {}, publicEndpoint }: OpenOptions = {},
): Promise<Store> {
  if (location.startsWith('s3://')) {
    // The SDK takes half a second to load.
    const { connectToBucket } = await import('./s3/connect.js');
    return connectToBucket(location, observe, publicEndpoint);
  }
  if (location === '' || /^([a-z][a-z0-9+.-]*:\/\/|s3:)/i.test(location)) {
    throw new GitpailError(
      'configuration',
      `${quote(location)} is no store: give --store a folder or s3://BUCKET/PREFIX`,
    );
  }
  return FolderStore.open(location, observe);
}
