import { isUtf8 } from 'node:buffer';
import { GitpailError, quote } from './errors.js';

/** A text file as people's editors save it: UTF-8 or, by its byte-order mark, UTF-16; failing that, Windows-1252. */
export function decodeText(bytes: Uint8Array): string {
  if (isUtf16(bytes)) return new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-16be').decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return decode1252(bytes);
  }
}

export function isUtf16([first, second]: Uint8Array): boolean {
  return (first === 0xff && second === 0xfe) || (first === 0xfe && second === 0xff);
}

/** The kinds that a text has, the first line's first. */
export const lineEndsIn = (text: string): string[] => [...new Set(text.match(/\r\n?|\n/g))];

/** A file's new text, with the encoding that it had and the end that its first line had. */
export function encodeLike(original: Buffer, text: string): Buffer {
  const ended = text.replace(/\r\n?|\n/g, lineEndsIn(decodeText(original))[0] ?? '\n');
  if (isUtf16(original)) {
    const bytes = Buffer.from(`\ufeff${ended}`, 'utf16le');
    return original[0] === 0xff ? bytes : bytes.swap16();
  }
  if (isUtf8(original))
    return Buffer.from((original.toString('utf8', 0, 3) === '\ufeff' ? '\ufeff' : '') + ended);
  // The encoding is only a guess. With any other, the bytes of the lines that were not touched would change.
  const characters = decode1252(Uint8Array.from({ length: 256 }, (_, byte) => byte));
  const foreign = [...new Set(ended)].find((character) => !characters.includes(character));
  if (!foreign) return Buffer.from(Array.from(ended, (character) => characters.indexOf(character)));
  throw new GitpailError(
    'bad-request',
    `this file is not UTF-8, and Windows-1252 has no ${quote(foreign)}: take that out, or edit the file with git`,
  );
}

/** Unless it is told to stream, Node 20 takes the name for Latin-1, which has controls where this has the euro and quotes. */
function decode1252(bytes: Uint8Array): string {
  return new TextDecoder('windows-1252').decode(bytes, { stream: true });
}
