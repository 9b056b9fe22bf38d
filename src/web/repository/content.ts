// A file's bytes, wherever they are, and what is made of them.
import { toText } from '../../git/byte-string.js';
import { nameOf } from '../../git/snapshot/path.js';
import { absenceOf } from '../../lfs/batch.js';
import { readObject } from '../../lfs/objects.js';
import { run } from '../../repo/fetch.js';
import type { FileInfo } from '../../repo/jobs/browse.js';
import { decodeText, isUtf16 } from '../../text.js';
import type { Document, Roots } from '../render/markdown.js';
import type { Tensors } from '../render/safetensors.js';
import { encodePath } from '../urls.js';
import { type Opened, type Place, pathTo, remembered } from './open.js';

export const MAX_TEXT = 512 * 1024;
/** That of a model with tens of thousands of tensors is a few megabytes. */
const MAX_HEADER = 16 * 1024 * 1024;

export const sizeOf = (file: FileInfo) => file.lfs?.size ?? file.size;

/** Why an LFS file's content cannot be had, if that is so. */
export async function absenceIn({ repository }: Opened, { lfs }: FileInfo): Promise<Error | undefined> {
  return lfs && absenceOf(await repository.manifest.lfsTable(), lfs);
}

/** Of an LFS object, only these bytes are asked of the store. */
export async function readStart(opened: Opened, file: FileInfo, length: number): Promise<Buffer> {
  const end = Math.min(length, sizeOf(file));
  const absence = await absenceIn(opened, file);
  if (absence) throw absence;
  if (!file.lfs) return Buffer.from(await run(opened, 'readBlob', { oid: file.oid, end }));
  const chunks: Buffer[] = [];
  for await (const chunk of end > 0 ? readObject(opened.visit.services, file.lfs.oid, 0, end) : [])
    chunks.push(Buffer.from(chunk));
  return Buffer.concat(chunks);
}

/** With LF for line ends. Undefined if it is binary. One that is cut off loses its last line, which may end in half a character. */
export function textOf(bytes: Buffer, isWhole = true): string | undefined {
  if (!isUtf16(bytes) && bytes.includes(0)) return undefined;
  const end =
    isWhole || isUtf16(bytes)
      ? bytes.length
      : bytes.lastIndexOf('\n') + 1 || bytes.findLastIndex((byte) => byte < 0x80 || byte >= 0xc0);
  return decodeText(bytes.subarray(0, end)).replace(/\r\n?/g, '\n');
}

export function rootsOf(place: Pick<Place, 'home' | 'revision' | 'visit'>, path: string): Roots {
  const { base } = place.visit;
  return {
    pages: base + pathTo(place, 'blob'),
    images: base + pathTo(place, 'media'),
    path: encodePath(path),
  };
}

export const isMarkdown = (path: string) => /\.(md|markdown|mdx)$/i.test(path);

/** Undefined if it is not Markdown, or cannot be rendered in time. */
export async function documentOf(
  place: Place,
  { oid, path }: FileInfo,
  text: string,
): Promise<Document | undefined> {
  const roots = rootsOf(place, path);
  const { renderer } = place.visit.services;
  return isMarkdown(path)
    ? remembered(place, ['document', oid, roots], (signal) =>
        renderer.run('renderDocument', { text, roots }, signal),
      )
    : undefined;
}

export function highlighted(
  place: Place,
  { oid, path }: FileInfo,
  text: string,
): Promise<string | undefined> {
  const name = toText(nameOf(path));
  return remembered(place, ['source', oid, name], (signal) =>
    place.visit.services.renderer.run('highlightFile', { name, text }, signal),
  );
}

export function tensorsOf(place: Place, file: FileInfo): Promise<Tensors | undefined> {
  return remembered(place, ['tensors', file.oid], async (signal) => {
    const opening = await readStart({ ...place, signal }, file, 8);
    const end = opening.length === 8 ? 8 + Number(opening.readBigUInt64LE()) : Infinity;
    if (end > Math.min(MAX_HEADER, sizeOf(file))) return undefined;
    const header = (await readStart({ ...place, signal }, file, end)).subarray(8);
    return place.visit.services.renderer.run('readTensors', { header }, signal);
  });
}
