import { missingFromStore, type Store } from '../store/store.js';
import {
  keys,
  type LogEntry,
  type LoggedTransaction,
  logSegments,
  type Manifest,
  type RefLog,
} from './documents.js';

/** The log's parts, newest first: the manifest's own, then each segment as it is reached. */
export async function* readLogParts(store: Store, manifest: Manifest): AsyncGenerator<RefLog> {
  for (let log: RefLog = manifest.log; ; ) {
    yield log;
    if (!log.earlier) return;
    const key = keys.logSegment(manifest.id, log.earlier);
    const segment = await logSegments.read(store, key);
    if (!segment) throw missingFromStore(key);
    log = segment;
  }
}

/** Every swap of a repository's manifest after the one numbered `after`, newest first. */
export async function* readRefLog(store: Store, manifest: Manifest, after = 0): AsyncGenerator<LogEntry> {
  if (manifest.sequence <= after) return;
  for await (const { entries } of readLogParts(store, manifest)) {
    for (const entry of entries.toReversed()) {
      yield entry;
      if (entry.sequence <= after + 1) return;
    }
  }
}

export function updatesIn({ transactions }: LogEntry): LoggedTransaction['updates'] {
  return transactions.flatMap(({ updates }) => updates);
}
