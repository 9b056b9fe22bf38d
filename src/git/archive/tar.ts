// The tar that `git archive` writes, byte for byte: ustar, with pax headers for what does not fit, and
// for the commit's id. Names are bytes, which the tar libraries on npm would turn into text.
import type { ByteString } from '../byte-string.js';
import type { Oid } from '../object-id.js';

const BLOCK = 512;
const RECORD = 20 * BLOCK;
const MAX_NUMBER = 8 ** 11 - 1;
const NAME_LENGTH = 100;
const PREFIX_LENGTH = 155;

export interface ArchiveEntry {
  /** A folder's ends in a slash. */
  readonly path: ByteString;
  readonly kind: 'folder' | 'file' | 'executable' | 'link';
  readonly oid: Oid;
  /** Of a file's content, or of a link's target. */
  readonly size: number;
}

const KINDS = {
  folder: { type: '5', mode: 0o775 },
  file: { type: '0', mode: 0o664 },
  executable: { type: '0', mode: 0o775 },
  link: { type: '2', mode: 0o777 },
} as const;

/** What comes before the entries. `git get-tar-commit-id` reads it. */
export function tarOpening(commit: Oid | undefined, time: number): Buffer {
  const records =
    (commit ? paxRecord('comment', commit) : '') + (time > MAX_NUMBER ? paxRecord('mtime', `${time}`) : '');
  return paxHeader('g', 'pax_global_header', records, time);
}

/** A file's content and `tarPadding` follow this. A link has only its `target`. */
export function tarHeader(
  { path, kind, oid, size }: ArchiveEntry,
  time: number,
  target: ByteString = '',
): Buffer {
  const split = splitPath(path);
  const length = kind === 'link' ? 0 : size;
  const records =
    (split ? '' : paxRecord('path', path)) +
    (target.length > NAME_LENGTH ? paxRecord('linkpath', target) : '') +
    (length > MAX_NUMBER ? paxRecord('size', `${length}`) : '');
  const header = ustar({
    ...KINDS[kind],
    ...(split ?? { name: `${oid}.data` }),
    link: target.length > NAME_LENGTH ? `see ${oid}.paxheader` : target,
    size: length > MAX_NUMBER ? 0 : length,
    time,
  });
  return Buffer.concat([paxHeader('x', `${oid}.paxheader`, records, time), header]);
}

export function tarPadding(size: number): Buffer {
  return Buffer.alloc((BLOCK - (size % BLOCK)) % BLOCK);
}

/** At least two empty blocks, and as many more as end a record. */
export function tarClosing(length: number): Buffer {
  return Buffer.alloc(Math.ceil((length + 2 * BLOCK) / RECORD) * RECORD - length);
}

function splitPath(path: ByteString): { name: ByteString; prefix?: ByteString } | undefined {
  if (path.length <= NAME_LENGTH) return { name: path };
  const slash = path.lastIndexOf('/', Math.min(path.length - 2, PREFIX_LENGTH - 1));
  const name = path.slice(slash + 1);
  return slash > 0 && name.length <= NAME_LENGTH ? { prefix: path.slice(0, slash), name } : undefined;
}

/** A record begins with its own length, those digits included. */
function paxRecord(key: string, value: ByteString): ByteString {
  const rest = ` ${key}=${value}\n`;
  const roughly = rest.length + `${rest.length}`.length;
  return `${rest.length + `${roughly}`.length}${rest}`;
}

function paxHeader(type: string, name: string, records: ByteString, time: number): Buffer {
  if (records === '') return Buffer.alloc(0);
  const header = ustar({ type, name, mode: 0o666, size: records.length, time });
  return Buffer.concat([header, Buffer.from(records, 'latin1'), tarPadding(records.length)]);
}

interface UstarFields {
  readonly type: string;
  readonly name: ByteString;
  readonly prefix?: ByteString;
  readonly link?: ByteString;
  readonly mode: number;
  readonly size: number;
  readonly time: number;
}

function ustar({ type, name, prefix = '', link = '', mode, size, time }: UstarFields): Buffer {
  const octal = (value: number, digits: number) => `${value.toString(8).padStart(digits, '0')}\0`;
  const text = (value: ByteString, length: number) => value.padEnd(length, '\0');
  const zero = octal(0, 7);
  const before =
    text(name, NAME_LENGTH) +
    octal(mode, 7) +
    zero +
    zero +
    octal(size, 11) +
    octal(Math.min(time, MAX_NUMBER), 11);
  const after = `${type}${text(link, NAME_LENGTH)}ustar\x0000${text('root', 32).repeat(2)}${zero}${zero}${prefix}`;
  // The checksum is taken with spaces in its own place.
  const header = Buffer.from(text(`${before}        ${after}`, BLOCK), 'latin1');
  header.write(
    octal(
      header.reduce((sum, byte) => sum + byte, 0),
      7,
    ),
    before.length,
    'latin1',
  );
  return header;
}
