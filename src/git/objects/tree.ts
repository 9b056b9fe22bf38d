import { GitpailError } from '../../errors.js';
import type { ByteString } from '../byte-string.js';
import { equalRun } from '../io/equal-run.js';
import type { Oid } from '../object-id.js';

const SPACE = 0x20;
const SLASH = 0x2f;
const DIGIT_ZERO = 0x30;

/**
 * Steps through a tree's entries, each `<octal mode> <name>\0<id>`. A long history has hundreds of
 * millions of them, so the cursor gives offsets into the tree and allocates nothing.
 */
export class TreeCursor {
  readonly content: Buffer;
  readonly #idLength: number;
  start = 0;
  mode = 0;
  nameStart = 0;
  nameEnd = 0;
  end = 0;

  /** The cursor begins on the first entry. */
  constructor(content: Buffer, idLength: number) {
    this.content = content;
    this.#idLength = idLength;
    this.#moveTo(0);
  }

  get done(): boolean {
    return this.start === this.content.length;
  }

  get idStart(): number {
    return this.nameEnd + 1;
  }

  /** Undefined for a submodule, whose commit lives elsewhere. Git treats any unknown mode as one. */
  get type(): 'tree' | 'blob' | undefined {
    const kind = this.mode & 0o170000;
    if (kind === 0o040000) return 'tree';
    return kind === 0o100000 || kind === 0o120000 ? 'blob' : undefined;
  }

  next(): void {
    this.#moveTo(this.end);
  }

  /** Git's order: by bytes, with a slash taken to follow the name of a subtree. */
  compareName(other: TreeCursor): number {
    const shared = Math.min(this.#nameLength, other.#nameLength);
    let at = 0;
    while (at < shared && this.content[this.nameStart + at] === other.content[other.nameStart + at]) at++;
    // A file may have a slash in its name, and must not be taken for the subtree that it ties with.
    return this.#sortingByte(at) - other.#sortingByte(at) || this.#nameLength - other.#nameLength;
  }

  /** Moves up to the other's place in the order, and says whether there is an entry of its name. */
  seek(other: TreeCursor): boolean {
    for (; !this.done; this.next()) {
      const order = this.compareName(other);
      if (order >= 0) return order === 0;
    }
    return false;
  }

  namesSameObject(other: TreeCursor): boolean {
    return (
      this.type === other.type &&
      this.content.compare(other.content, other.idStart, other.end, this.idStart, this.end) === 0
    );
  }

  /** Moves both cursors past the entries that they have in common from here on. */
  skipEqualEntries(other: TreeCursor): void {
    const { content, start } = this;
    const limit = start + equalRun(content, start, other.content, other.start);
    let offset = start;
    if (limit === content.length && limit - start === other.content.length - other.start) offset = limit;
    while (offset < limit) {
      let nul = offset;
      while (nul < limit && content[nul] !== 0) nul++;
      if (nul + 1 + this.#idLength > limit) break;
      offset = nul + 1 + this.#idLength;
    }
    if (offset === start) return;
    other.#moveTo(other.start + offset - start);
    this.#moveTo(offset);
  }

  get #nameLength(): number {
    return this.nameEnd - this.nameStart;
  }

  #sortingByte(index: number): number {
    if (this.nameStart + index < this.nameEnd) return this.content[this.nameStart + index] ?? 0;
    return this.type === 'tree' ? SLASH : 0;
  }

  #moveTo(offset: number): void {
    const { content } = this;
    this.start = offset;
    if (offset === content.length) return;

    let at = offset;
    let mode = 0;
    do {
      const digit = (content[at++] ?? 0) - DIGIT_ZERO;
      if (digit < 0 || digit > 7) throw new GitpailError('bad-object', 'an entry has a malformed mode');
      mode = (mode << 3) | digit;
    } while (content[at] !== SPACE);
    // Git looks at no higher bits, and a long run of digits could come out negative.
    this.mode = mode & 0xffff;

    this.nameStart = ++at;
    while (at < content.length && content[at] !== 0) at++;
    this.nameEnd = at;
    this.end = at + 1 + this.#idLength;
    if (this.nameEnd === this.nameStart) throw new GitpailError('bad-object', 'an entry has no name');
    if (this.end > content.length) throw new GitpailError('bad-object', 'its last entry is cut short');
  }
}

export interface TreeEntry {
  readonly name: ByteString;
  readonly mode: number;
  readonly type: TreeCursor['type'];
  readonly oid: Oid;
}

export function entryAt({ content, nameStart, nameEnd, idStart, end, mode, type }: TreeCursor): TreeEntry {
  return {
    name: content.toString('latin1', nameStart, nameEnd),
    mode,
    type,
    oid: content.toString('hex', idStart, end),
  };
}

export function parseTree(content: Buffer, idLength: number): TreeEntry[] {
  const entries: TreeEntry[] = [];
  for (const cursor = new TreeCursor(content, idLength); !cursor.done; cursor.next()) {
    entries.push(entryAt(cursor));
  }
  return entries;
}

/** For one look at a name that sorts early. It stops where the name would be if the tree is in order. */
export function findInTree(content: Buffer, idLength: number, name: ByteString): TreeEntry | undefined {
  for (const cursor = new TreeCursor(content, idLength); !cursor.done; cursor.next()) {
    const initial = content.readUInt8(cursor.nameStart);
    if (initial > name.charCodeAt(0)) break;
    if (initial === name.charCodeAt(0) && entryAt(cursor).name === name) return entryAt(cursor);
  }
  return undefined;
}
