// The document that marks a store as gitpail's. Its format is also that of the layout of keys.
import { z } from 'zod';
import { GitpailError } from '../errors.js';
import { idSchema } from './document.js';
import { SharedDocument, sharedKind } from './shared-document.js';
import { missingFromStore, type Store, uniqueId } from './store.js';

export const MARKER_KEY = 'gitpail.json';

const schema = z.object({
  id: idSchema,
  createdAt: z.iso.datetime(),
  /** Set while nothing but `migrate` has written here, so that it may do so again. */
  copy: z.enum(['partial', 'whole']).optional(),
});

const markers = sharedKind(2, schema.nullable());
const markerOf = (store: Store) => new SharedDocument(store, MARKER_KEY, markers, null);

/** Returns whether there is a store. Unless it is opened only to be read, a copy ceases to be one. */
export async function claimStore(store: Store, readOnly: boolean): Promise<boolean> {
  const marker = markerOf(store);
  const requireWhole = (value: z.infer<typeof schema> | null) => {
    if (value?.copy !== 'partial') return value;
    throw new GitpailError(
      'configuration',
      `${store.location} is an unfinished copy: run gitpail migrate again`,
    );
  };
  const found = requireWhole(await marker.read());
  if (found?.copy && !readOnly) {
    await marker.update((current) => requireWhole(current) && { id: found.id, createdAt: found.createdAt });
  }
  return found !== null;
}

export async function createStore(store: Store): Promise<void> {
  await markerOf(store).update(
    (current) => current ?? { id: uniqueId(), createdAt: new Date().toISOString() },
  );
}

/** The same for every copy of a store, and for no other. */
export async function storeIdOf(store: Store): Promise<string> {
  return (await requireMarker(store)).id;
}

export async function beginCopy(source: Store, destination: Store): Promise<void> {
  const original = await requireMarker(source);
  const refuse = (problem: string) =>
    new GitpailError(
      'already-exists',
      `${destination.location} ${problem}: choose an empty folder or prefix`,
    );
  const marker = markerOf(destination);
  if (source.location === destination.location) throw refuse('is the source itself');
  if (destination.location.startsWith(`${source.location}/`)) throw refuse('is inside the source');
  if (!(await marker.read())) for await (const _ of destination.list('')) throw refuse('is not empty');
  await marker.update((current) => {
    if (current && current.id !== original.id) throw refuse('holds another store');
    if (current && !current.copy) throw refuse('has been in use, and may have what the source lacks');
    return { ...original, copy: 'partial' };
  });
}

export async function finishCopy(destination: Store): Promise<void> {
  await markerOf(destination).update((current) => (current?.copy ? { ...current, copy: 'whole' } : current));
}

async function requireMarker(store: Store): Promise<z.infer<typeof schema>> {
  const marker = await markerOf(store).read();
  if (!marker) throw missingFromStore(MARKER_KEY);
  return marker;
}
