/** Bytes on this machine: a few in memory, or any number in a file. Either can cross to another thread. */
export type Local = Uint8Array | { readonly path: string };

/** A Buffer that has crossed to another thread is a mere Uint8Array. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
