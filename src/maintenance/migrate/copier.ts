// Copies keys, each checked on the way: the destination may be the backup from which damage is to be repaired.
import type { ObjectFormat } from '../../git/object-id.js';
import { oidIn } from '../../lfs/keys.js';
import { anyDocument } from '../../store/document.js';
import { MARKER_KEY } from '../../store/marker.js';
import type { Listed, Store } from '../../store/store.js';
import { counted } from '../../waiting.js';
import { onDamage, readStoredObject, withChecksum } from '../damage.js';

export class Copier {
  readonly source: Store;
  readonly counts = { copied: 0, copiedBytes: 0, unchanged: 0 };
  readonly problems = new Set<string>();
  /** The keys that the copy is known to need. */
  readonly needed = new Set([MARKER_KEY]);
  /** What the destination has, by size. */
  readonly present = new Map<string, number>();
  readonly #destination: Store;
  readonly #advance: (bytes: number) => void;

  constructor(source: Store, destination: Store, advance: (bytes: number) => void) {
    this.source = source;
    this.#destination = destination;
    this.#advance = advance;
  }

  /** Notes damage as a problem, and then gives undefined. */
  attempt<T>(work: () => Promise<T>): Promise<T | undefined> {
    return work().catch(onDamage((problem) => this.problems.add(problem)));
  }

  async document(key: string, bytes?: Buffer): Promise<void> {
    const content = bytes ?? (await this.source.read(key))?.bytes;
    if (!content) return;
    anyDocument.decode(key, content);
    const present = this.present.has(key) ? await this.#destination.read(key) : undefined;
    const isNew = !present?.bytes.equals(content);
    if (isNew) await this.#destination.upload(key, content);
    this.#note(key, content.length, isNew);
  }

  /** For a key whose bytes never change. Those of a pack's files end in a checksum of the given `format`. */
  async file({ key, size }: Listed, format?: ObjectFormat): Promise<void> {
    if (this.present.get(key) === size) return this.#note(key, size, false);
    if (key.endsWith('.json')) return this.document(key);
    const oid = oidIn('object', key);
    const content = oid ? readStoredObject(this.source, { oid, size }) : this.source.stream(key, 0, size);
    const checked = format ? withChecksum(key, content, format) : content;
    await this.#destination.write(key, size, counted(checked, this.#advance));
    this.#note(key, size, true);
  }

  #note(key: string, size: number, wrote: boolean): void {
    if (wrote) this.counts.copiedBytes += size;
    if (!this.needed.has(key)) this.counts[wrote ? 'copied' : 'unchanged']++;
    this.needed.add(key);
    this.present.set(key, size);
  }
}
