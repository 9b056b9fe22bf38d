import { isUtf8 } from 'node:buffer';

/** A text file as people's editors save it: UTF-8 or, by its byte-order mark, UTF-16; failing that, Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  if (isUtf16(bytes)) return new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-16be').decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}

export function isUtf16([first, second]: Uint8Array): boolean {
  return (first === 0xff && second === 0xfe) || (first === 0xfe && second === 0xff);
}

/** A file's new text, with the line ends and the encoding that it had. Windows-1252 that cannot hold it becomes UTF-8. */
export function encodeLike(original: Buffer, text: string): Buffer {
  const ended = text.replace(/\r\n?|\n/g, /^[^\n]*\r\n/.test(decodeText(original)) ? '\r\n' : '\n');
  if (isUtf16(original)) {
    const bytes = Buffer.from(`\ufeff${ended}`, 'utf16le');
    return original[0] === 0xff ? bytes : bytes.swap16();
  }
  if (isUtf8(original))
    return Buffer.from((original.toString('utf8', 0, 3) === '\ufeff' ? '\ufeff' : '') + ended);
  const characters = new TextDecoder('windows-1252').decode(
    Uint8Array.from({ length: 256 }, (_, byte) => byte),
  );
  const bytes = Array.from(ended, (character) => characters.indexOf(character));
  return bytes.includes(-1) ? Buffer.from(ended) : Buffer.from(bytes);
}
