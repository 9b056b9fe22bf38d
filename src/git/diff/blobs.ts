// What a diff makes of files' contents.
import type { ByteString } from '../byte-string.js';
import type { Leaf } from '../snapshot/build.js';
import { MODES } from '../snapshot/tree.js';
import type { FileChange } from './changes.js';
import { type Hunk, hunksOf } from './hunks.js';

/** Git looks for a NUL no further than this. */
const SNIFFED = 8000;

export interface Blobs {
  /** A larger file is not read, and counts as binary. */
  readonly maxSize: number;
  sizeOf(file: Leaf): number;
  read(file: Leaf): Buffer;
  /** What the attribute `diff` says, if anything. */
  isText?(path: ByteString): boolean | undefined;
}

export const looksBinary = (content: Buffer) => content.subarray(0, SNIFFED).includes(0);

/** Undefined if it is binary. */
function textOf(blobs: Blobs, file: Leaf | undefined): ByteString | undefined {
  if (!file) return '';
  if (file.mode === MODES.submodule) return `Subproject commit ${file.oid}\n`;
  const isText = file.mode === MODES.link ? undefined : blobs.isText?.(file.path);
  if (isText === false || blobs.sizeOf(file) > blobs.maxSize) return undefined;
  const content = blobs.read(file);
  return !isText && looksBinary(content) ? undefined : content.toString('latin1');
}

export function diffFile(blobs: Blobs, { before, after }: FileChange, context: number): Hunk[] | 'binary' {
  const old = textOf(blobs, before);
  const next = old === undefined || before?.oid === after?.oid ? old : textOf(blobs, after);
  if (old === undefined || next === undefined) return 'binary';
  return old === next ? [] : hunksOf(old, next, context);
}

export interface FileStat {
  readonly change: FileChange;
  /** Lines, or for a binary file its sizes. */
  readonly added: number;
  readonly deleted: number;
  readonly isBinary: boolean;
}

export function statOf(blobs: Blobs, change: FileChange): FileStat {
  const { before, after } = change;
  const only = before && after ? undefined : textOf(blobs, before ?? after);
  if (only !== undefined) {
    const count = only.split('\n').length - (only === '' || only.endsWith('\n') ? 1 : 0);
    return { change, added: after ? count : 0, deleted: before ? count : 0, isBinary: false };
  }
  const hunks = before && after ? diffFile(blobs, change, 0) : 'binary';
  if (hunks === 'binary') {
    const sizeOf = (file: Leaf | undefined) =>
      file && file.mode !== MODES.submodule && before?.oid !== after?.oid ? blobs.sizeOf(file) : 0;
    return { change, added: sizeOf(after), deleted: sizeOf(before), isBinary: true };
  }
  const lines = hunks.flatMap((hunk) => hunk.lines);
  const added = lines.filter(({ sign }) => sign === '+').length;
  return { change, added, deleted: lines.length - added, isBinary: false };
}
