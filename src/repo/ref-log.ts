import { missingFromStore, type Store } from '../store/store.js';
import { keys, type LogEntry, logSegments, type Manifest, type RefLog } from './documents.js';

/** Every swap of a repository's manifest, newest first. Older segments are read only if they are reached. */
export async function* readRefLog(store: Store, manifest: Manifest): AsyncGenerator<LogEntry> {
  for (let log: RefLog = manifest.log; ; ) {
    yield* log.entries.toReversed();
    if (!log.earlier) return;
    const key = keys.logSegment(manifest.id, log.earlier);
    const segment = await logSegments.read(store, key);
    if (!segment) throw missingFromStore(key);
    log = segment;
  }
}
