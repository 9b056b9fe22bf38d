/**
 * Bytes held in a string, one character a byte (Latin-1). Git's names need not be valid UTF-8; in this
 * form they survive unchanged, work as map keys, and `<` orders them as git does.
 */
export type ByteString = string;

export function fromText(text: string): ByteString {
  return Buffer.from(text).toString('latin1');
}

/** For showing to people only: bytes that are not UTF-8 are lost. */
export function toText(bytes: ByteString): string {
  return Buffer.from(bytes, 'latin1').toString();
}

export function compareBytes(a: ByteString, b: ByteString): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
