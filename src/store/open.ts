import { existsSync } from 'node:fs';
import { z } from 'zod';
import { GitpailError, quote } from '../errors.js';
import { idSchema } from './document.js';
import { FolderStore } from './folder/folder-store.js';
import { SharedDocument, sharedKind } from './shared-document.js';
import { missingFromStore, type RequestObserver, type Store, uniqueId } from './store.js';

/** Marks a store as gitpail's. Its format is that of the layout of keys. */
const MARKER_KEY = 'gitpail.json';
const markers = sharedKind(1, z.object({ id: idSchema, createdAt: z.iso.datetime() }).nullable());

export interface OpenOptions {
  readonly observe?: RequestObserver;
  /** Refuse a location that has no store yet, as more likely a slip than a wish. */
  readonly mustExist?: boolean;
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
    const marker = new SharedDocument(store, MARKER_KEY, markers, null);
    if (await marker.read()) return store;
    if (mustExist) throw absent;
    await marker.update((current) => current ?? { id: uniqueId(), createdAt: new Date().toISOString() });
    options.onCreate?.(store);
    return store;
  } catch (error) {
    store.close();
    throw error;
  }
}

/** The same for every copy of a store, and for no other. */
export async function storeIdOf(store: Store): Promise<string> {
  const id = (await markers.read(store, MARKER_KEY))?.value?.id;
  if (!id) throw missingFromStore(MARKER_KEY);
  return id;
}

async function connect(
  location: string,
  { observe = () => {}, publicEndpoint }: OpenOptions,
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
