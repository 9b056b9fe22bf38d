import { type ByteString, compareBytes } from '../git/byte-string.js';
import { joinIds, type Oid } from '../git/object-id.js';
import { TAG_PREFIX } from '../git/ref-name.js';
import type { RefRecord } from './documents.js';

export interface Ref extends RefRecord {
  readonly oid: Oid;
}

const isLive = (record: RefRecord | undefined): record is Ref => record?.oid !== undefined;

/**
 * An immutable set of refs: a snapshot, which may be large, under a few changes. Both are sorted by name,
 * so a look-up is a binary search, and a change costs nothing in proportion to the snapshot.
 */
export class RefTable {
  readonly snapshot: readonly RefRecord[];
  readonly changes: readonly RefRecord[];
  #ids: Buffer | undefined;
  #annotatedTagIds: Buffer | undefined;

  constructor(snapshot: readonly RefRecord[] = [], changes: readonly RefRecord[] = []) {
    this.snapshot = snapshot;
    this.changes = changes;
  }

  get size(): number {
    const gain = (record: RefRecord) =>
      (isLive(record) ? 1 : 0) - (findIn(this.snapshot, record.name) ? 1 : 0);
    return this.changes.reduce((sum, record) => sum + gain(record), this.snapshot.length);
  }

  /** What the refs point at, back to back. */
  get ids(): Buffer {
    this.#ids ??= joinIds(Array.from(this.list(), ({ oid }) => oid));
    return this.#ids;
  }

  get annotatedTagIds(): Buffer {
    this.#annotatedTagIds ??= joinIds(
      [...this.list(TAG_PREFIX)].flatMap(({ oid, peeled }) => (peeled ? oid : [])),
    );
    return this.#annotatedTagIds;
  }

  get(name: ByteString): Ref | undefined {
    const record = findIn(this.changes, name) ?? findIn(this.snapshot, name);
    return isLive(record) ? record : undefined;
  }

  /** The refs whose names begin with `prefix`, in order. */
  *list(prefix: ByteString = ''): Generator<Ref> {
    const { snapshot, changes } = this;
    let inSnapshot = lowerBound(snapshot, prefix);
    let inChanges = lowerBound(changes, prefix);
    for (;;) {
      const old = snapshot[inSnapshot];
      const changed = changes[inChanges];
      const order = old && changed ? compareBytes(old.name, changed.name) : old ? -1 : 1;
      const record = order < 0 ? old : changed;
      if (!record?.name.startsWith(prefix)) return;
      if (order <= 0) inSnapshot++;
      if (order >= 0) inChanges++;
      if (isLive(record)) yield record;
    }
  }

  with(records: readonly RefRecord[]): RefTable {
    const [only] = records;
    if (!only) return this;
    if (records.length === 1 && isLive(only)) {
      const at = lowerBound(this.changes, only.name);
      return new RefTable(
        this.snapshot,
        this.changes.toSpliced(at, this.changes[at]?.name === only.name ? 1 : 0, only),
      );
    }
    const byName = new Map([...this.changes, ...records].map((record) => [record.name, record]));
    const changes = [...byName.values()]
      .filter((record) => isLive(record) || findIn(this.snapshot, record.name))
      .sort((a, b) => compareBytes(a.name, b.name));
    return new RefTable(this.snapshot, changes);
  }

  /** The same refs, all in the snapshot. */
  flatten(): RefTable {
    return new RefTable([...this.list()]);
  }
}

function findIn(records: readonly RefRecord[], name: ByteString): RefRecord | undefined {
  const record = records[lowerBound(records, name)];
  return record?.name === name ? record : undefined;
}

/** The index of the first record that does not sort before `name`. */
function lowerBound(records: readonly RefRecord[], name: ByteString): number {
  let low = 0;
  for (let high = records.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if ((records[middle]?.name ?? '') < name) low = middle + 1;
    else high = middle;
  }
  return low;
}
