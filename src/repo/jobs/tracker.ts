/**
 * Keeps .gitattributes in step with a new commit's files. A clone shows a pointer that it does not cover as
 * text, and a raw file that it does cover as modified. So it has to cover exactly the pointers.
 */
import { GitpailError, quote } from '../../errors.js';
import {
  ATTRIBUTES_FILE,
  IN_LFS,
  lfsTracking,
  NOT_IN_LFS,
  withLines,
} from '../../git/attributes/lfs-tracking.js';
import { literalPattern } from '../../git/attributes/pattern.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import type { TreeEntry } from '../../git/objects/tree.js';
import type { SnapshotEdit } from '../../git/snapshot/edit.js';
import { foldersAbove, nameOf } from '../../git/snapshot/path.js';
import type { PathEntry, Snapshot } from '../../git/snapshot/snapshot.js';
import { isFile, MODES } from '../../git/snapshot/tree.js';
import type { NewObjects } from './new-objects.js';
import { pointerIn, readFile } from './snapshots.js';

export class Tracker {
  readonly isTracked: (path: ByteString) => boolean;
  readonly #before: Snapshot;
  readonly #edit: SnapshotEdit;
  readonly #objects: NewObjects;
  /** The paths that need a line, and whether that is to put them in LFS or to keep them out. */
  readonly #amiss = new Map<ByteString, boolean>();

  /** The edit must have all of the commit's own changes to .gitattributes files. */
  constructor(before: Snapshot, edit: SnapshotEdit, objects: NewObjects) {
    this.#before = before;
    this.#edit = edit;
    this.#objects = objects;
    this.isTracked = lfsTracking((path) => this.#read(path));
  }

  cover(pointer: ByteString): void {
    if (!this.isTracked(pointer)) this.#amiss.set(pointer, true);
  }

  /** Those of a snapshot's files that were rightly in LFS there, or out of it, are to stay so. */
  preserve(snapshot: Snapshot, entries: Iterable<PathEntry>): void {
    const wasTracked = lfsTracking((path) => readFile(snapshot, path));
    for (const { path, oid } of entries) {
      const was = wasTracked(path);
      if (was === this.isTracked(path) || this.#file(path)?.oid !== oid || this.#objects.sizeOf(oid) === 0) {
        continue;
      }
      if (was !== this.#isRaw(path)) this.#amiss.set(path, was);
    }
  }

  /** Adds the lines. `suffixes` are those that may get one line for all their files. */
  finish(changed: readonly ByteString[], suffixes: readonly string[]): void {
    if (changed.some((path) => nameOf(path) === ATTRIBUTES_FILE)) {
      this.preserve(this.#before, this.#before.walk(''));
    }
    const usable = this.#withNoRawFile(suffixes, changed);
    const additions = new Map<ByteString, Set<ByteString>>();
    for (const [path, inLfs] of this.#amiss) {
      // The nearest file has the last word.
      const folder = foldersAbove(path).findLast((each) => this.#file(each + ATTRIBUTES_FILE)) ?? '';
      const suffix = usable.find((each) => path.endsWith(each));
      const line = `${suffix ? `*${suffix}` : literalPattern(path.slice(folder.length))} ${inLfs ? IN_LFS : NOT_IN_LFS}`;
      additions.set(
        folder + ATTRIBUTES_FILE,
        (additions.get(folder + ATTRIBUTES_FILE) ?? new Set()).add(line),
      );
    }
    for (const [path, lines] of additions) this.#append(path, lines);

    const isTrackedNow = lfsTracking((path) => this.#read(path));
    const [missed] = [...this.#amiss].find(([path, inLfs]) => isTrackedNow(path) !== inLfs) ?? [];
    if (missed) {
      throw new GitpailError(
        'bad-request',
        `${quote(toText(missed))} is too long for a line of ${ATTRIBUTES_FILE}`,
      );
    }
  }

  #append(path: ByteString, lines: Iterable<ByteString>): void {
    if (this.#edit.find(path) && !this.#file(path)) {
      throw new GitpailError('bad-request', `${ATTRIBUTES_FILE} is not a plain file, so LFS cannot be used`);
    }
    const oid = this.#objects.addBlob(withLines(this.#read(path) ?? Buffer.alloc(0), lines));
    this.#edit.set(path, { type: 'blob', mode: this.#file(path)?.mode ?? MODES.file, oid });
  }

  #withNoRawFile(suffixes: readonly string[], changed: readonly ByteString[]): string[] {
    const amiss = [...this.#amiss.keys()];
    const wanted = suffixes.filter((suffix) => amiss.some((path) => path.endsWith(suffix)));
    if (wanted.length === 0) return [];
    const paths = [...changed, ...Array.from(this.#before.walk(''), ({ path }) => path)];
    // Where git ignores letter case, so do its patterns.
    const isRawWith = (suffix: string) => (path: ByteString) =>
      path.toLowerCase().endsWith(suffix.toLowerCase()) && this.#isRaw(path);
    return wanted.filter((suffix) => !paths.some(isRawWith(suffix)));
  }

  #isRaw(path: ByteString): boolean {
    const entry = this.#file(path);
    return entry !== undefined && this.#objects.sizeOf(entry.oid) > 0 && !pointerIn(this.#objects, entry);
  }

  #file(path: ByteString): TreeEntry | undefined {
    const entry = this.#edit.find(path);
    return entry !== 'folder' && isFile(entry) ? entry : undefined;
  }

  #read(path: ByteString): Buffer | undefined {
    const entry = this.#file(path);
    return entry && this.#objects.read(entry.oid);
  }
}
