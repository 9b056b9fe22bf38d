/**
 * The LFS objects that a repository holds. The newest are in its manifest, and the rest in a few segments,
 * each over twice as long as the next. So a look-up costs no request, and an addition only logarithmic work.
 */
import { missingFromStore, type Store, uniqueId } from '../store/store.js';
import { keys, type LfsList, type LfsRecord, type Manifest } from './documents.js';
import { LfsSegment } from './lfs-segment.js';

const MAX_RECENT = 64;
/** A record's time is brought forward no more often than this. */
const RENEW_AFTER_MS = 3600_000;

/** Immutable. */
export class LfsTable {
  readonly list: LfsList;
  /** In the order of the list. */
  readonly segments: readonly LfsSegment[];

  constructor(list: LfsList, segments: readonly LfsSegment[]) {
    this.list = list;
    this.segments = segments;
  }

  /** The object may have been collected since. */
  find(oid: string): LfsRecord | undefined {
    const recent = this.list.recent.find((record) => record.oid === oid);
    return recent ?? this.segments.findLast((segment) => segment.find(oid))?.find(oid);
  }

  /** Only what can be downloaded. */
  held(oid: string): LfsRecord | undefined {
    const record = this.find(oid);
    return record?.collected ? undefined : record;
  }

  /** For an object that is not held. */
  explainAbsence(oid: string): string {
    return this.find(oid)?.collected ? 'gc has released' : 'was never uploaded';
  }

  /** The newest record of each object, in no order. */
  *records(): Generator<LfsRecord> {
    const recent = new Set(this.list.recent.map(({ oid }) => oid));
    yield* this.list.recent;
    for (const [index, segment] of this.segments.entries()) {
      const newer = this.segments.slice(index + 1);
      for (const record of segment.records()) {
        if (!recent.has(record.oid) && !newer.some((each) => each.find(record.oid))) yield record;
      }
    }
  }

  allHeld(): LfsRecord[] {
    return [...this.records()].filter(({ collected }) => !collected);
  }

  /** The sizes of all its objects. */
  sizes(): Set<number> {
    return new Set([
      ...this.list.recent.map(({ size }) => size),
      ...this.segments.flatMap((segment) => segment.sizes()),
    ]);
  }

  /** Gives this very table if it says the same already. */
  with(records: readonly LfsRecord[]): LfsTable {
    const bytesOf = (record: LfsRecord | undefined) => (record && !record.collected ? record.size : 0);
    const changes = new Map<string, LfsRecord>();
    let { bytes } = this.list;
    for (const record of records) {
      const before = changes.get(record.oid) ?? this.find(record.oid);
      const sinceBefore = Date.parse(record.time) - Date.parse(before?.time ?? '');
      if (before?.collected === record.collected && sinceBefore < RENEW_AFTER_MS) continue;
      changes.set(record.oid, record);
      bytes += bytesOf(record) - bytesOf(before);
    }
    if (changes.size === 0) return this;
    const recent = [...this.list.recent.filter(({ oid }) => !changes.has(oid)), ...changes.values()];
    return new LfsTable({ ...this.list, bytes, recent }, this.segments);
  }
}

/** Reads and writes one repository's segments, and keeps those of its latest manifest. */
export class LfsFiles {
  readonly #store: Store;
  readonly #segments = new Map<string, Promise<LfsSegment>>();

  constructor(store: Store) {
    this.#store = store;
  }

  async tableOf({ id: repository, lfs }: Manifest): Promise<LfsTable> {
    for (const id of this.#segments.keys()) {
      if (!lfs.segments.some((each) => each.id === id)) this.#segments.delete(id);
    }
    const segments = lfs.segments.map(({ id, count }) => {
      const segment = this.#segments.get(id) ?? this.#read(keys.lfsSegment(repository, id), count);
      this.#segments.set(id, segment);
      segment.catch(() => this.#segments.delete(id));
      return segment;
    });
    return new LfsTable(lfs, await Promise.all(segments));
  }

  /** Returns what a manifest should say, having stored a new segment if one is due. */
  async spill(repository: string, { list, segments }: LfsTable): Promise<LfsList> {
    if (list.recent.length <= MAX_RECENT) return list;
    let merged = LfsSegment.of(list.recent);
    let kept = segments.length;
    for (const older of segments.toReversed()) {
      if (older.count > 2 * merged.count) break;
      merged = older.under(merged);
      kept--;
    }
    const id = uniqueId();
    await this.#store.upload(keys.lfsSegment(repository, id), merged.bytes);
    this.#segments.set(id, Promise.resolve(merged));
    return {
      bytes: list.bytes,
      segments: [...list.segments.slice(0, kept), { id, count: merged.count }],
      recent: [],
    };
  }

  async #read(key: string, count: number): Promise<LfsSegment> {
    const stored = await this.#store.read(key);
    if (!stored) throw missingFromStore(key);
    return LfsSegment.decode(key, stored.bytes, count);
  }
}
