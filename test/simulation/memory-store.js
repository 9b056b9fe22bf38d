import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { GitpailError } from '../../src/errors.ts';
import { missingFromStore } from '../../src/store/store.ts';

/**
 * A node's view of a bucket that is a Map. Each request passes through `network(kind, key, act)`, which decides
 * whether and when `act` takes effect.
 */
export function memoryStore(files, network = async (_kind, _key, act) => act()) {
  function put(key, bytes) {
    const version = createHash('md5').update(bytes).digest('hex');
    files.set(key, { bytes, version, modifiedAt: Date.now() });
    return version;
  }
  function bytesAt(key) {
    if (!files.has(key)) throw missingFromStore(key);
    return files.get(key).bytes;
  }
  const store = {
    location: 'memory',
    read: (key, held) =>
      network('read', key, () => (held && held.version === files.get(key)?.version ? held : files.get(key))),
    swap: (key, bytes, expected) =>
      network('swap', key, ({ force } = {}) => {
        if (!force && (files.get(key)?.version ?? null) !== expected)
          throw new GitpailError('conflict', `${key} has changed`);
        return put(key, bytes);
      }),
    async upload(key, source) {
      const bytes = source.path ? readFileSync(source.path) : source;
      await network('upload', key, () => put(key, bytes));
    },
    write: async (key, _size, source) => store.upload(key, await buffer(source)),
    download: async (key, _size, path) => writeFileSync(path, await network('read', key, () => bytesAt(key))),
    async *stream(key, start, end) {
      yield (await network('read', key, () => bytesAt(key))).subarray(start, end);
    },
    sizeOf: (key) => network('read', key, () => files.get(key)?.bytes.length),
    async *list(prefix) {
      const describe = (key) => ({
        key,
        size: files.get(key).bytes.length,
        modifiedAt: files.get(key).modifiedAt,
      });
      yield* await network('list', prefix, () =>
        [...files.keys()]
          .filter((key) => key.startsWith(prefix))
          .sort()
          .map(describe),
      );
    },
    async *unfinished() {},
    delete: (key) => network('delete', key, () => void files.delete(key)),
    async tidy() {},
    close() {},
  };
  return store;
}
