import { type ByteString, compareBytes } from '../byte-string.js';
import { entryAt, parseTree, TreeCursor, type TreeEntry } from '../objects/tree.js';

export const MODES = {
  tree: 0o40000,
  file: 0o100644,
  executable: 0o100755,
  link: 0o120000,
  submodule: 0o160000,
} as const;

/** Of the mode of an entry that is not a tree. */
export function kindOf(mode: number): 'file' | 'link' | 'submodule' {
  const bits = mode & 0o170000;
  return bits === 0o100000 ? 'file' : bits === MODES.link ? 'link' : 'submodule';
}

/** Old trees have others, such as 100664. */
export function normalMode(mode: number): number {
  return kindOf(mode) === 'file' && mode & 0o100 ? MODES.executable : MODES[kindOf(mode)];
}

/** Git orders entries by this. */
export function sortKeyOf({ name, type }: Pick<TreeEntry, 'name' | 'type'>): ByteString {
  return type === 'tree' ? `${name}/` : name;
}

/** Not a folder, a symbolic link or a submodule. */
export function isFile(entry: TreeEntry | undefined): entry is TreeEntry {
  return entry !== undefined && (entry.mode & 0o170000) === 0o100000;
}

/** One folder, to search and to change. It may have 100,000 entries, so only those that are asked for are parsed. */
export class Tree {
  readonly #content: Buffer;
  readonly #idLength: number;
  /** Where each entry starts, and where the last one ends. */
  readonly #offsets: number[] = [];

  private constructor(content: Buffer, idLength: number) {
    this.#content = content;
    this.#idLength = idLength;
  }

  /** A push accepts a tree that is out of order, as git's does. Here it is put in order. */
  static parse(content: Buffer, idLength: number): Tree {
    const tree = new Tree(content, idLength);
    return tree.#index() ? tree : tree.#sorted();
  }

  get length(): number {
    return this.#offsets.length - 1;
  }

  at(index: number): TreeEntry | undefined {
    return index < this.length
      ? entryAt(new TreeCursor(this.#bytes(index, index + 1), this.#idLength))
      : undefined;
  }

  /** The index of the first entry that does not sort before the key. */
  placeOf(sortKey: ByteString): number {
    let low = 0;
    for (let high = this.length; low < high; ) {
      const middle = (low + high) >>> 1;
      const entry = this.at(middle);
      if (entry && sortKeyOf(entry) < sortKey) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  get(name: ByteString): TreeEntry | undefined {
    return [name, `${name}/`].map((key) => this.at(this.placeOf(key))).find((entry) => entry?.name === name);
  }

  /** Of entries with one name, the last counts. */
  byName(): Map<ByteString, TreeEntry> {
    return new Map(parseTree(this.#content, this.#idLength).map((entry) => [entry.name, entry]));
  }

  /** The bytes of a tree in which these names have other entries, or none. */
  with(changes: ReadonlyMap<ByteString, TreeEntry | undefined>): Buffer {
    const steps = [...changes].flatMap(([name, entry]) => {
      const old = this.get(name);
      return [
        ...(old ? [{ key: sortKeyOf(old), entry: undefined }] : []),
        ...(entry ? [{ key: sortKeyOf(entry), entry }] : []),
      ];
    });
    const pieces: Buffer[] = [];
    let copied = 0;
    for (const { key, entry } of steps.sort((a, b) => compareBytes(a.key, b.key))) {
      const place = Math.max(copied, this.placeOf(key));
      pieces.push(this.#bytes(copied, place));
      if (entry) pieces.push(encodeEntry(entry));
      copied = entry ? place : place + 1;
    }
    return Buffer.concat([...pieces, this.#bytes(copied, this.length)]);
  }

  #bytes(first: number, end: number): Buffer {
    return this.#content.subarray(this.#offsets[first], this.#offsets[end]);
  }

  /** Returns whether the entries are in order. */
  #index(): boolean {
    const [cursor, previous] = [
      new TreeCursor(this.#content, this.#idLength),
      new TreeCursor(this.#content, this.#idLength),
    ];
    let inOrder = true;
    for (; !cursor.done; cursor.next()) {
      if (this.#offsets.push(cursor.start) === 1) continue;
      inOrder &&= previous.compareName(cursor) < 0;
      previous.next();
    }
    this.#offsets.push(this.#content.length);
    return inOrder;
  }

  #sorted(): Tree {
    const content = Tree.parse(Buffer.alloc(0), this.#idLength).with(this.byName());
    const tree = new Tree(content, this.#idLength);
    tree.#index();
    return tree;
  }
}

export function encodeEntry({ mode, name, oid }: Omit<TreeEntry, 'type'>): Buffer {
  return Buffer.concat([Buffer.from(`${mode.toString(8)} ${name}\0`, 'latin1'), Buffer.from(oid, 'hex')]);
}
