/**
 * Keeps .gitattributes in step with a new commit's pointers. A clone shows a pointer that it does not cover as
 * text, and a raw file that it does cover as modified. So it has to cover exactly the pointers.
 */
import { GitpailError, quote } from '../../errors.js';
import { ATTRIBUTES_FILE, lfsTracking, withTracked } from '../../git/attributes/lfs-tracking.js';
import { literalPattern } from '../../git/attributes/pattern.js';
import { type ByteString, toText } from '../../git/byte-string.js';
import type { TreeEntry } from '../../git/objects/tree.js';
import type { SnapshotEdit } from '../../git/snapshot/edit.js';
import { foldersAbove, nameOf } from '../../git/snapshot/path.js';
import type { Snapshot } from '../../git/snapshot/snapshot.js';
import { isFile, MODES } from '../../git/snapshot/tree.js';
import type { LfsRules } from '../lfs-rules.js';
import type { NewObjects } from './new-objects.js';
import { pointerIn, readFile } from './snapshots.js';

export class Tracker {
  readonly isTracked: (path: ByteString) => boolean;
  readonly #before: Snapshot;
  readonly #edit: SnapshotEdit;
  readonly #objects: NewObjects;
  readonly #rules: LfsRules;

  /** The edit must have all of the commit's own changes to .gitattributes files. */
  constructor(before: Snapshot, edit: SnapshotEdit, objects: NewObjects, rules: LfsRules) {
    this.#before = before;
    this.#edit = edit;
    this.#objects = objects;
    this.#rules = rules;
    this.isTracked = lfsTracking((path) => this.#read(path));
  }

  /** `pointers` are those among the `changed` paths. */
  track(pointers: readonly ByteString[], changed: readonly ByteString[]): void {
    const mayHaveLost = changed.some((path) => nameOf(path) === ATTRIBUTES_FILE) ? this.#trackedBefore() : [];
    const untracked = [...new Set([...pointers, ...mayHaveLost])].filter((path) => !this.isTracked(path));
    const suffixes = this.#usableSuffixes(untracked, changed);

    const additions = new Map<ByteString, Set<ByteString>>();
    for (const path of untracked) {
      // The nearest file has the last word.
      const folder = foldersAbove(path).findLast((each) => this.#file(each + ATTRIBUTES_FILE)) ?? '';
      const suffix = suffixes.find((each) => path.endsWith(each));
      const pattern = suffix ? `*${suffix}` : literalPattern(path.slice(folder.length));
      additions.set(
        folder + ATTRIBUTES_FILE,
        (additions.get(folder + ATTRIBUTES_FILE) ?? new Set()).add(pattern),
      );
    }
    for (const [path, patterns] of additions) {
      if (this.#edit.find(path) && !this.#file(path)) {
        throw new GitpailError(
          'bad-request',
          `${ATTRIBUTES_FILE} is not a plain file, so LFS cannot be used`,
        );
      }
      const oid = this.#objects.addBlob(withTracked(this.#read(path) ?? Buffer.alloc(0), patterns));
      this.#edit.set(path, { type: 'blob', mode: this.#file(path)?.mode ?? MODES.file, oid });
    }

    const isTrackedNow = lfsTracking((path) => this.#read(path));
    const missed = untracked.find((path) => !isTrackedNow(path));
    if (missed)
      throw new GitpailError(
        'bad-request',
        `${quote(toText(missed))} is too long for a line of ${ATTRIBUTES_FILE}`,
      );
  }

  #trackedBefore(): ByteString[] {
    const wasTracked = lfsTracking((path) => readFile(this.#before, path));
    return [...this.#before.walk('')]
      .filter((entry) => pointerIn(this.#objects, entry) && this.#file(entry.path)?.oid === entry.oid)
      .map(({ path }) => path)
      .filter(wasTracked);
  }

  /** One line can cover a suffix, unless some raw file has it too. */
  #usableSuffixes(untracked: readonly ByteString[], changed: readonly ByteString[]): string[] {
    const wanted = this.#rules.suffixes.filter((suffix) => untracked.some((path) => path.endsWith(suffix)));
    if (wanted.length === 0) return [];
    const paths = [...changed, ...Array.from(this.#before.walk(''), ({ path }) => path)];
    const isRaw = (path: ByteString) => {
      const entry = this.#file(path);
      return entry !== undefined && this.#objects.sizeOf(entry.oid) > 0 && !pointerIn(this.#objects, entry);
    };
    // Where git ignores letter case, so do its patterns.
    return wanted.filter(
      (suffix) => !paths.some((path) => path.toLowerCase().endsWith(suffix.toLowerCase()) && isRaw(path)),
    );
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
