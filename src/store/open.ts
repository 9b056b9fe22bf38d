import { z } from 'zod';
import { GitpailError, quote } from '../errors.js';
import { DocumentKind, idSchema } from './document.js';
import { FolderStore } from './folder/folder-store.js';
import { type RequestObserver, type Store, uniqueId } from './store.js';

/** Marks a store as gitpail's. Its format is that of the layout of keys. */
const MARKER_KEY = 'gitpail.json';
const markers = new DocumentKind(1, z.object({ id: idSchema, createdAt: z.iso.datetime() }));

/** Opens a folder or an `s3://BUCKET/PREFIX`, which may be new, and checks that gitpail can rely on it. */
export async function openStore(location: string, observe: RequestObserver = () => {}): Promise<Store> {
  const store = await connect(location, observe);
  try {
    const marker = { id: uniqueId(), createdAt: new Date().toISOString() };
    await markers.update(store, MARKER_KEY, (current) => current ?? marker);
    return store;
  } catch (error) {
    store.close();
    throw error;
  }
}

async function connect(location: string, observe: RequestObserver): Promise<Store> {
  if (location.startsWith('s3://')) {
    // The SDK takes half a second to load.
    const { connectToBucket } = await import('./s3/connect.js');
    return connectToBucket(location, observe);
  }
  if (location === '' || /^([a-z][a-z0-9+.-]*:\/\/|s3:)/i.test(location)) {
    throw new GitpailError(
      'configuration',
      `${quote(location)} is no store: give --store a folder or s3://BUCKET/PREFIX`,
    );
  }
  return FolderStore.open(location, observe);
}
