import { unpackChunks } from '../../xet/unpack.js';
import type { Workspace } from './workspace.js';

/** Both are views of shared memory, so nothing is copied on the way here or back. */
export function unpackXet(
  _: Workspace,
  { chunks, target }: { chunks: Uint8Array; target: Uint8Array },
): void {
  const asBuffer = ({ buffer, byteOffset, length }: Uint8Array) => Buffer.from(buffer, byteOffset, length);
  unpackChunks(asBuffer(chunks), asBuffer(target));
}
