// Which LFS objects a history points to, and which of them are the newest at each path.
import { GitpailError } from '../../errors.js';
import type { ByteString } from '../../git/byte-string.js';
import { rootOf, visitChanges } from '../../git/graph/changes.js';
import { type Row, RowSet } from '../../git/graph/row.js';
import { entriesOf } from '../../git/graph/select.js';
import { parentsOf, peel } from '../../git/graph/walk.js';
import { mayBePointer, parsePointer } from '../../git/lfs-pointer.js';
import { parseCommit } from '../../git/objects/commit.js';
import type { ObjectReader } from '../../git/pack/object-reader.js';

/** In one commit. Only trees that repeat each other many times over come near it. */
const MAX_CHANGES = 10_000_000;

/** Reads each blob that could be a pointer once. */
export class Pointers {
  readonly #reader: ObjectReader;
  readonly #oids = new Map<Row, string | undefined>();

  constructor(reader: ObjectReader) {
    this.#reader = reader;
  }

  oidAt(row: Row): string | undefined {
    const { table } = this.#reader;
    if (table.type(row) !== 'blob' || !mayBePointer(table.size(row))) return undefined;
    if (!this.#oids.has(row)) this.#oids.set(row, parsePointer(this.#reader.readBuffer(row))?.oid);
    return this.#oids.get(row);
  }

  *among(rows: Iterable<Row>): Generator<string> {
    for (const row of rows) {
      const oid = this.oidAt(row);
      if (oid) yield oid;
    }
  }

  /** Those of the files that a checkout of any of the tips would have. */
  inSnapshots(tips: readonly Row[]): Generator<string> {
    const reader = this.#reader;
    const { table } = reader;
    const met = new RowSet();
    const targets = tips.map((tip) => peel(table, tip));
    const pending = targets.map((row) => (table.type(row) === 'commit' ? rootOf(reader, row) : row));
    for (let row = pending.pop(); row !== undefined; row = pending.pop()) {
      if (met.add(row) && table.type(row) === 'tree')
        for (const entry of entriesOf(reader, row)) pending.push(entry);
    }
    return this.among(met);
  }
}

/** The newest `count` different objects that each path has had. */
export function currentVersions(
  reader: ObjectReader,
  pointers: Pointers,
  history: RowSet,
  count: number,
): string[] {
  const byPath = new Map<ByteString, Set<string>>();
  for (const commit of newestFirst(reader, history)) {
    let changes = 0;
    visitChanges(reader, commit, ({ path, row }) => {
      if (++changes > MAX_CHANGES) {
        const problem = `the commit ${reader.table.oid(commit)} changes over ${MAX_CHANGES} paths`;
        throw new GitpailError('too-large', `cannot count versions: ${problem}`);
      }
      const oid = pointers.oidAt(row);
      const versions = byPath.get(path) ?? new Set();
      if (oid && versions.size < count) byPath.set(path, versions.add(oid));
      return true;
    });
  }
  return [...byPath.values()].flatMap((versions) => [...versions]);
}

/** By the committer's time, but never before a child, whatever the clocks said. */
function newestFirst(reader: ObjectReader, history: RowSet): Row[] {
  const { table } = reader;
  const commits = [...history].filter((row) => table.type(row) === 'commit');
  const times = new Map<Row, number>();
  const pending = [...commits];
  for (let commit = pending.pop(); commit !== undefined; commit = pending.pop()) {
    if (times.has(commit)) continue;
    const parents = parentsOf(table, commit);
    const untimed = parents.filter((parent) => !times.has(parent));
    if (untimed.length > 0) {
      for (const row of [commit, ...untimed]) pending.push(row);
      continue;
    }
    // So that one commit from the far future does not make all after it seem as new as each other.
    const own = Math.min(
      parseCommit(reader.readBuffer(commit), table.format).committer.time,
      Date.now() / 1000,
    );
    times.set(
      commit,
      parents.reduce((time, parent) => Math.max(time, (times.get(parent) ?? 0) + 0.001), own),
    );
  }
  return commits.sort((a, b) => (times.get(b) ?? 0) - (times.get(a) ?? 0));
}
