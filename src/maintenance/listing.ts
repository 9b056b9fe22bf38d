import type { Listed, Store } from '../store/store.js';

/** The folders just under a prefix, one at a time, each with all the files below it. */
export async function* foldersUnder(
  store: Store,
  prefix: string,
): AsyncGenerator<{ name: string; files: Listed[] }> {
  let folder: { name: string; files: Listed[] } | undefined;
  for await (const file of store.list(prefix)) {
    const [name = '', ...rest] = file.key.slice(prefix.length).split('/');
    if (rest.length === 0) continue;
    if (folder && folder.name !== name) yield folder;
    if (folder?.name !== name) folder = { name, files: [] };
    folder.files.push(file);
  }
  if (folder) yield folder;
}

export async function* inBatches<T>(items: AsyncIterable<T>, size = 1000): AsyncGenerator<T[]> {
  const batch: T[] = [];
  for await (const item of items) if (batch.push(item) === size) yield batch.splice(0);
  if (batch.length > 0) yield batch;
}

export async function gather<T>(items: AsyncIterable<T>): Promise<T[]> {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}
